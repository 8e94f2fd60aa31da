import jwt, { Expired, type TokenStore } from '@fastify-flight/jwt'
import auth from '@fastify/auth'
import Fastify from 'fastify'

declare module '@fastify-flight/jwt' {
  interface Jwt {
    staff: Jwt
  }
}

const app = Fastify()
await app.register(auth)
await app.register(jwt, { issuerUrl: 'x', audience: 'a', algorithm: ['RS256', 'ES256'], rolesClaim: ['a', 'b'] })
await app.register(jwt, { jwks: { kid: 'pem' }, namespace: 'staff', jwksStale: '1h', refreshGrace: 10 })
// @ts-expect-error
app.jwt.other.guard()

const guard = app.jwt.staff.guard({
  scopes: ['read'],
  throws: true,
  token: (request) => request.headers['x-token'],
  check: async (claims, request) => claims.sub === request.hostname,
})
app.addHook('onRequest', guard)
app.addHook('preHandler', async (request, reply) => guard(request, reply) satisfies Promise<void>)
app.get('/', { onRequest: app.auth([guard]) }, (request) => app.jwt.revoke(request.jwtToken))
// @ts-expect-error
app.jwt.guard({ check: (claims) => claims.sub })

await app.jwt.verify('', { audience: ['a'], issuer: 'b', typ: 'c' })
// oxlint-disable-next-line typescript/unbound-method
await Promise.all([''].map(app.jwt.verify))
// oxlint-disable-next-line typescript/unbound-method
await Promise.all([{}].map(app.jwt.issueTokens))
await app.jwt.issueTokens({}, { refreshExpiresIn: '30d' })
// @ts-expect-error
await app.jwt.issueTokens({}, { expiresIn: '30d' })
await app.jwt.refresh('', { claims: async () => null })
// @ts-expect-error
await app.jwt.revokeSubject(undefined)
await app.register(jwt, { jwks: await app.jwt.jwks() })

app.setErrorHandler((error) => (error instanceof Expired ? (error.code satisfies string) : ''))

export const plain: TokenStore = { has: () => true, add() {}, take: () => true }
