// What contenders need from their host: a port, a folder, a key, and plugins without their types.
import { mkdtempSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { webcrypto } from 'node:crypto'
import type { FastifyPluginAsync } from 'fastify'
import { listenOn } from './contenders.js'

type Fetch = (request: Request) => Response | Promise<Response>

interface BunGlobal {
  serve(options: { hostname: string; port: number; fetch: Fetch }): { port: number }
}

export const LOOPBACK = { host: '127.0.0.1', port: 0 }

/** Serves a Hono application as its guide for this runtime does. */
export async function serveFetch(fetch: Fetch): Promise<string> {
  const { Bun } = globalThis as { Bun?: BunGlobal }
  if (Bun) return `http://127.0.0.1:${Bun.serve({ hostname: '127.0.0.1', port: 0, fetch }).port}`
  const { createAdaptorServer } = await import('@hono/node-server')
  return listenOn(createAdaptorServer({ fetch }))
}

/** A folder that goes when the process ends. */
export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'fastify-flight-bench-contender-'))
  process.once('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }))
  return folder
}

/** Given the secret as text, Hono and Elysia would import it again for every request. */
export function importSecret(secret: string): Promise<webcrypto.CryptoKey> {
  return crypto.subtle.importKey('raw', Buffer.from(secret), { name: 'HMAC', hash: 'SHA-256' }, false, ['verify'])
}

/** Loads a plugin without its types, whose `fastify.jwt`, `request.user` or `request.session` would clash with ours. */
export function untypedPlugin(name: string): FastifyPluginAsync<Record<string, unknown>> {
  return createRequire(import.meta.url)(name) as FastifyPluginAsync<Record<string, unknown>>
}
