import t from 'tap'
import { needsPostgres, startPostgres } from '../../../packages/core/test/support/databases.js'
import { apiSuite } from './support/suite.js'

t.test('on SQLite', (t) => apiSuite(t, { DATA_PATH: t.testdir() }))

t.test('on PostgreSQL', needsPostgres(), async (t) => {
  const server = await startPostgres()
  t.teardown(() => server.stop())
  await t.test('the API', (t) => apiSuite(t, { DATA_PATH: t.testdir(), DATABASE_URL: server.url }))
})
