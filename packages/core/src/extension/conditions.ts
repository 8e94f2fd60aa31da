import type { FastifyRequest } from 'fastify'
import { badArgument, MustBeSync, UnknownCondition } from '../base/errors.js'
import { isThenable } from '../base/eventually.js'
import { didYouMean } from '../base/nearest.js'
import { toFunction, type Callable } from './callable.js'
import { refusePromise } from './filters.js'

interface Subject {
  readonly req: FastifyRequest
}

type Condition = (ctx: Subject, ...args: unknown[]) => unknown

export class Conditions {
  readonly #tests = new Map<string, Condition>([
    ['userAgentMatches', userAgentMatches],
    ['hostNameIs', hostNameIs],
  ])

  define(name: string, test: unknown): void {
    if (typeof name !== 'string') throw badArgument("A condition's name", 'a string', name)
    this.#tests.set(name, toFunction(test as Callable<Condition>, `The condition "${name}"`))
  }

  holds(ctx: Subject, name: string, args: readonly unknown[]): boolean {
    const test = this.#tests.get(name)
    if (test === undefined) throw new UnknownCondition(name, didYouMean(String(name), this.#tests.keys()))
    const what = `The condition "${name}"`
    const result = refusePromise(test(ctx, ...args), what)
    // A query builder is no Promise, and would count as true without ever having run.
    if (isThenable(result)) throw new MustBeSync(what)
    return Boolean(result)
  }
}

function userAgentMatches({ req }: Subject, pattern: unknown): boolean {
  const agent = req.headers['user-agent'] ?? ''
  // Unlike test(), search() keeps no position from one request to the next.
  if (pattern instanceof RegExp) return agent.search(pattern) !== -1
  if (typeof pattern === 'string') return agent.toLowerCase().includes(pattern.toLowerCase())
  throw badArgument('What userAgentMatches looks for', 'a RegExp or a string', pattern)
}

function hostNameIs({ req }: Subject, name: unknown): boolean {
  if (typeof name !== 'string') throw badArgument('The name given to hostNameIs', 'a string', name)
  return req.hostname.replace(/\.$/, '').toLowerCase() === name.toLowerCase()
}
