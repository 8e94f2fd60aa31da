import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { TestContext } from 'node:test'
import type { FastifyInstance } from 'fastify'
import { buildApp } from '../src/app.js'
import { inProject, readConfig } from '../src/config.js'

/** The application, with an empty database and sessions of its own, until the test ends. */
export async function testApp(t: TestContext): Promise<FastifyInstance> {
  const folder = mkdtempSync(join(tmpdir(), 'app-test-'))
  const env = { DATA_PATH: folder, LOG_LEVEL: 'error', SESSION_KEY: 's'.repeat(32), JWT_SECRET: 'j'.repeat(32) }
  const app = await buildApp(readConfig(env))
  t.after(async () => {
    await app.close()
    rmSync(folder, { recursive: true })
  })
  await app.flight.db().migrate(inProject('migrations'))
  return app
}
