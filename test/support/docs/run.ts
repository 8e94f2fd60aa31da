import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { inspect, isDeepStrictEqual } from 'node:util'
import type { FastifyInstance } from 'fastify'
import ts from 'typescript'
import { claimsOf } from './claims.js'
import type { Example } from './examples.js'
import { requestProblems } from './requests.js'

/** Routers make objects with no prototype, which a reader cannot tell from a literal. */
function plain(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(plain)
  if (typeof value !== 'object' || value === null || (value.constructor ?? Object) !== Object) return value
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plain(item)]))
}

class Probe {
  readonly problems: string[] = []
  readonly reached = new Set<number>()

  value(line: number, found: unknown, wanted: unknown): void {
    this.reached.add(line)
    if (!isDeepStrictEqual(plain(found), wanted))
      this.fail(line, `the value is ${inspect(found)}, not ${inspect(wanted)}`)
  }

  thrown(line: number, error: (Error & { code?: string }) | undefined, wanted: string): void {
    this.reached.add(line)
    if (!error) this.fail(line, 'nothing was thrown')
    else if (error.code !== wanted && !error.message.includes(wanted)) this.fail(line, `it throws "${error.message}"`)
  }

  fail(line: number, problem: string): void {
    this.problems.push(`line ${line}: ${problem}`)
  }
}

/** Keeps an example's server quiet and on a free loopback port, whatever it asks for. */
function confine(app: FastifyInstance): void {
  app.log.level = 'silent'
  const listen = app.listen.bind(app) as (options: object, callback?: unknown) => unknown
  Object.assign(app, { listen: (_: unknown, callback?: unknown) => listen({ host: '127.0.0.1', port: 0 }, callback) })
}

/** Runs an example, then its requests, and lists the claims that did not hold. One example at a time. */
export async function runProblems(example: Example, folder: string): Promise<string[]> {
  const { code, values, requests } = claimsOf(example)
  const file = join(folder, `line-${example.line}.mjs`)
  const compilerOptions = { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ES2023, verbatimModuleSyntax: true }
  writeFileSync(file, ts.transpileModule(code, { compilerOptions }).outputText)

  const probe = new Probe()
  const apps: FastifyInstance[] = []
  const adopt = (message: unknown): void => {
    const { fastify } = message as { fastify: FastifyInstance }
    confine(fastify)
    apps.push(fastify)
  }
  Object.assign(globalThis, { __probe: probe })
  subscribe('fastify.initialization', adopt)

  try {
    await import(pathToFileURL(file).href)
    // Some mistakes surface only at start-up, also in a block that sends no request.
    for (const app of apps) await app.ready()
    for (const { line, text } of requests) {
      for (const problem of await requestProblems(apps.at(-1), text)) probe.fail(line, problem)
    }
    for (const line of values) if (!probe.reached.has(line)) probe.fail(line, 'this statement never ran')
  } catch (error) {
    probe.fail(example.line, `the block throws ${String(error)}`)
  } finally {
    unsubscribe('fastify.initialization', adopt)
    for (const app of apps) await app.close()
  }
  return probe.problems
}
