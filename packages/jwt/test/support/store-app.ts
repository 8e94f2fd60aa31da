import jwt from '@fastify-flight/jwt'
import { server } from '../../../core/test/support/app.ts'

const short = (code: string) => code.replace('FLIGHT_JWT_', '')

/** `'ok'`, or a refusal such as `'401 REVOKED'`. */
export const outcome = (attempt: Promise<unknown>): Promise<string> =>
  attempt.then(
    () => 'ok',
    (error) => `${error.statusCode} ${short(error.code ?? error.message)}`,
  )

/** `fastify.jwt`, with `enter(token)` for the outcome of a guarded request and `renew(token)` for that of a refresh. */
export async function instance(t, options) {
  const app = server(t)
  await app.register(jwt, options)
  app.get('/', { onRequest: app.jwt.guard() }, (request) => request.user)
  async function enter(token: string) {
    const response = await app.inject({ url: '/', headers: { authorization: `Bearer ${token}` } })
    return response.statusCode === 200 ? 'ok' : `${response.statusCode} ${short(response.json().code)}`
  }
  return { ...app.jwt, enter, renew: (token: string) => outcome(app.jwt.refresh(token)) }
}
