// Lets the packages of another checkout serve our scenarios.
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

const bench = fileURLToPath(new URL('..', import.meta.url))
const PACKAGES = ['core', 'session', 'jwt', 'views']

/**
 * Copies the built scenarios into a folder whose `node_modules` leads to that checkout's packages, and returns the
 * copy's `serve.js`. A loader hook would do too, but its thread would count in that contender's memory and start-up.
 */
export function serveFrom(checkout: string): string {
  const unbuilt = PACKAGES.find((name) => !existsSync(join(checkout, 'packages', name, 'dist/index.js')))
  if (unbuilt) {
    throw new Error(`"${checkout}" has no packages/${unbuilt}/dist. Run "npm ci" and "npm run build" in that checkout.`)
  }

  // Inside this workspace, so that every other import still resolves.
  mkdirSync(join(bench, 'results'), { recursive: true })
  const copy = mkdtempSync(join(bench, 'results', 'against-'))
  process.once('exit', () => rmSync(copy, { recursive: true, force: true }))
  for (const part of ['dist', 'views', 'package.json']) cpSync(join(bench, part), join(copy, part), { recursive: true })

  const links = PACKAGES.map((name): [string, string] => [`@fastify-flight/${name}`, `packages/${name}`])
  // The core reads Fastify's own symbols, so both must come from one installation.
  for (const [name, target] of [...links, ['fastify', 'node_modules/fastify']] as const) {
    const link = join(copy, 'node_modules', name)
    mkdirSync(dirname(link), { recursive: true })
    symlinkSync(resolve(checkout, target), link, 'junction')
  }
  return join(copy, 'dist/serve.js')
}
