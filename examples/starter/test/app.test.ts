import assert from 'node:assert/strict'
import { test } from 'node:test'
import { testApp } from './support.js'

await test('the home page counts the visits of a session', async (t) => {
  const app = await testApp(t)
  const first = await app.inject('/')
  const second = await app.inject({ url: '/', cookies: { flight_session: first.cookies[0]!.value } })
  assert.match(first.body, /visit 1 /)
  assert.match(second.body, /visit 2 /)
})

await test('a note from the API is on the home page, and an empty one is refused', async (t) => {
  const app = await testApp(t)
  const added = await app.inject({ method: 'POST', url: '/api/notes', body: { text: 'Tea & milk' } })
  assert.deepEqual(added.json(), { id: 1, text: 'Tea & milk' })
  assert.match((await app.inject('/')).body, /<li>Tea &amp; milk<\/li>/)

  const refused = await app.inject({ method: 'POST', url: '/api/notes', body: { text: ' ' } })
  assert.equal(refused.statusCode, 400)
})
