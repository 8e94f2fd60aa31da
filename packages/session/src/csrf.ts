import { hash, timingSafeEqual } from 'node:crypto'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { BadCsrfToken } from './errors.js'
import { tokenOf, type Session } from './session.js'

/** One value for both uses: a Fastify `preValidation` hook, and Flight middleware. */
export interface CsrfGuard {
  (request: FastifyRequest, reply: FastifyReply): Promise<void>
  before(ctx: { readonly req: FastifyRequest }): Promise<void> | undefined
}

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE']

export function csrfGuard(): CsrfGuard {
  const before = ({ req }: { readonly req: FastifyRequest }): Promise<void> | undefined =>
    SAFE_METHODS.includes(req.method) ? undefined : check(req)
  // A list of routes shows it by this name.
  const csrf = async (request: FastifyRequest): Promise<void> => before({ req: request })
  return Object.assign(csrf, { before })
}

async function check(request: FastifyRequest): Promise<void> {
  const session = request.session as Session | undefined
  if (session === undefined) throw new BadCsrfToken()
  const token = digest(tokenOf(await session.start()))
  const field = (request.body as { csrf_token?: unknown } | null | undefined)?.csrf_token
  // @fastify/multipart puts a field on the body as an object with a value.
  const sent = [(field as { value?: unknown } | null | undefined)?.value ?? field, request.headers['x-csrf-token']]
  if (!sent.some((text) => typeof text === 'string' && timingSafeEqual(digest(text), token))) throw new BadCsrfToken()
}

/** Gives texts of any length one length, which the comparison needs. */
function digest(text: string): Buffer {
  return hash('sha256', text, 'buffer')
}
