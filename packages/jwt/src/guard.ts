import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Admission, GuardOptions } from './admission.js'
import { BadCall, Missing } from './errors.js'
import { challengeFor, isRefusal, refuse } from './refusal.js'

/** What a guard needs of a Flight context. */
interface Exchange {
  readonly req: FastifyRequest
  readonly reply: FastifyReply
}

type Done = (error?: Error) => void

/** One value for every use: a Fastify hook, a call inside an async hook, and Flight middleware. */
export interface Guard {
  /** Resolves if the request may go on, and otherwise rejects, so that no code after the `await` runs. */
  (request: FastifyRequest, reply: FastifyReply): Promise<void>
  (request: FastifyRequest, reply: FastifyReply, done: (error?: Error) => void): void
  before(ctx: Exchange): unknown
}

/** The request may go on (`true`), or has been answered because of this error. */
type Outcome = true | Error

export function createGuard(admit: Admission, options: GuardOptions): Guard {
  const { scheme = 'Bearer', throws = false } = options
  const scopes = [options.scopes ?? []].flat()

  /** It reads `reply` only to refuse, since a Flight context starts to watch its reply once that has been read. */
  function decide(exchange: Exchange): Outcome | Promise<Outcome> {
    const request = exchange.req
    // A browser sends no credentials with a preflight, so a 401 would block the real request.
    if (request.method === 'OPTIONS' && request.headers['access-control-request-method'] !== undefined) {
      exchange.reply.code(204).send()
      return new Missing()
    }
    try {
      return (
        admit(request)?.then(
          () => true as const,
          (error: unknown) => answer(exchange.reply, error),
        ) ?? true
      )
    } catch (error) {
      return answer(exchange.reply, error)
    }
  }

  function answer(reply: FastifyReply, error: unknown): Error {
    // A hook that calls back with nothing lets the request in.
    if (!error) throw new BadCall('The "check" or "token" of a guard threw nothing. Throw an Error')
    if (!isRefusal(error)) throw error
    const challenge = challengeFor(error, scheme, scopes)
    if (!throws) {
      refuse(reply, error, challenge)
      return error
    }
    // On the error and not on the reply, since @fastify/auth may yet let the request in another way.
    throw challenge === undefined ? error : Object.assign(error, { headers: { 'www-authenticate': challenge } })
  }

  function callBack(request: FastifyRequest, reply: FastifyReply, done: Done): void {
    let outcome: Outcome | Promise<Outcome>
    try {
      outcome = decide({ req: request, reply })
    } catch (error) {
      return done(error as Error)
    }
    if (outcome === true) done()
    else if (outcome instanceof Promise)
      outcome.then((later) => later === true && done(), done).catch((error: unknown) => reply.send(error))
  }

  async function awaited(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const outcome = await decide({ req: request, reply })
    if (outcome === true) return
    // Once the answer is out, Fastify neither runs the handler nor answers the error again.
    await reply
    throw outcome
  }

  function jwtGuard(request: FastifyRequest, reply: FastifyReply, done?: Done): Promise<void> | void {
    if (typeof done === 'function') return callBack(request, reply, done)
    if (request?.raw === undefined || typeof reply?.send !== 'function')
      throw new BadCall("A guard takes Fastify's request and reply. In Flight code, give it ctx.req and ctx.reply")
    const pending = awaited(request, reply)
    // If the caller forgets to await it, a bad token must not end the process.
    pending.catch(() => {})
    return pending
  }

  function before(ctx: Exchange): boolean | Promise<boolean> {
    const outcome = decide(ctx)
    return outcome instanceof Promise ? outcome.then((later) => later === true) : outcome === true
  }

  return Object.assign(jwtGuard, { before }) as Guard
}
