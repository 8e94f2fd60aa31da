import { generateKeyPairSync, sign } from 'node:crypto'
import type { Guard, JwtOptions, JwtUser } from '@fastify-flight/jwt'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { onFastify, onFlight } from '../contenders.js'
import { untypedPlugin } from '../hosting.js'
import type { Contender, Exchange, Scenario } from '../scenario.js'
import { hs256Token, unsignedToken } from '../tokens.js'

type Setup = (app: FastifyInstance) => Promise<void>

const SECRET = 'a secret for benchmarks, of at least 32 bytes'
/** Five times what our cache holds, so that a token has left it long before its next turn. */
const TOKENS = 50_000
const NOW = Math.floor(Date.now() / 1000)

/** Of the same length for every serial. */
function claimsOf(serial: number): object {
  return { sub: 'alice', role: 'editor', jti: String(serial).padStart(36, '0'), iat: NOW, exp: NOW + 86_400 }
}

function bearer(serial: number): string {
  return `Bearer ${hs256Token(claimsOf(serial), SECRET)}`
}

const me: Exchange = {
  path: '/me',
  headers: { authorization: bearer(0) },
  expect: { status: 200, body: '{"user":"alice"}' },
}

const showUser = (request: FastifyRequest): object => ({ user: request.user.sub })

async function ourGuard(app: FastifyInstance, options: JwtOptions = { secret: SECRET }): Promise<Guard> {
  const { jwt } = await import('@fastify-flight/jwt')
  await app.register(jwt, options)
  return app.jwt.guard()
}

async function asHook(app: FastifyInstance, options?: JwtOptions): Promise<void> {
  app.get('/me', { onRequest: await ourGuard(app, options) }, showUser)
}

async function asMiddleware(app: FastifyInstance): Promise<void> {
  app.flight.get('/me', { middleware: await ourGuard(app) }, (ctx) => showUser(ctx.req))
}

function fastifyJwt(options: { secret?: { public: string }; verify?: { cache: boolean } }): Setup {
  return async (app) => {
    await app.register(untypedPlugin('@fastify/jwt'), { secret: SECRET, ...options })
    app.addHook('onRequest', async (request) => {
      await (request as FastifyRequest & { jwtVerify(): Promise<unknown> }).jwtVerify()
    })
    app.get('/me', showUser)
  }
}

/** With the secret as bytes, as in jose's own examples. */
async function bareJose(app: FastifyInstance): Promise<void> {
  const { jwtVerify } = await import('jose')
  const secret = new TextEncoder().encode(SECRET)
  app.decorateRequest('user', null as never)
  app.addHook('onRequest', async (request) => {
    const token = request.headers.authorization!.slice('Bearer '.length)
    request.user = (await jwtVerify<JwtUser>(token, secret)).payload
  })
  app.get('/me', showUser)
}

/** The load generators cannot hold this many different requests, so the server gives each request the next token. */
function withNewTokens(setup: Setup, name: string): Contender {
  return onFastify(async (app) => {
    const { length } = bearer(0)
    // Outside the heap, so that each request gets a new string, as it would from the network.
    const headers = Buffer.alloc(TOKENS * length)
    for (let serial = 0; serial < TOKENS; serial++) headers.write(bearer(serial), serial * length, 'latin1')

    let turn = 0
    app.addHook('onRequest', (request, _, done) => {
      const start = (turn++ % TOKENS) * length
      request.headers.authorization = headers.toString('latin1', start, start + length)
      done()
    })
    await setup(app)
  }, name)
}

/** Signing thousands of RS256 tokens would take minutes, so there is one, and the contenders' caches are off. */
function withRsaToken(setupFor: (publicKey: string) => Setup, name: string): Contender {
  return onFastify(async (app) => {
    const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 })
    const text = unsignedToken('RS256', claimsOf(0))
    const header = Buffer.from(`Bearer ${text}.${sign('sha256', Buffer.from(text), privateKey).toString('base64url')}`)
    app.addHook('onRequest', (request, _, done) => {
      request.headers.authorization = header.toString('latin1')
      done()
    })
    await setupFor(publicKey.export({ format: 'pem', type: 'spki' }).toString())(app)
  }, name)
}

export const scenarios: Scenario[] = [
  {
    name: 'jwt-seen',
    title: 'JWT (HS256), a token seen before',
    measures: 'throughput',
    exchanges: [me],
    contenders: [
      onFastify(fastifyJwt({ verify: { cache: true } }), '@fastify/jwt, cache on'),
      onFastify(asHook, 'flight, hook'),
      onFlight(asMiddleware, 'flight, middleware'),
    ],
    pairs: [
      { ours: 'flight, hook', beside: '@fastify/jwt, cache on', goal: 1.25 },
      { ours: 'flight, middleware', beside: '@fastify/jwt, cache on', goal: 1.25 },
    ],
  },
  {
    name: 'jwt-new',
    title: 'JWT (HS256), every token new to the cache',
    measures: 'throughput',
    exchanges: [me],
    contenders: [
      withNewTokens(bareJose, 'jose'),
      withNewTokens(fastifyJwt({}), '@fastify/jwt, cache off'),
      withNewTokens(asHook, 'flight, hook'),
    ],
    pairs: [
      { ours: 'flight, hook', beside: 'jose', goal: 0.95 },
      { ours: 'flight, hook', beside: '@fastify/jwt, cache off', goal: 1 },
    ],
  },
  {
    name: 'jwt-rs256',
    title: 'JWT (RS256), every signature checked',
    measures: 'throughput',
    exchanges: [me],
    contenders: [
      withRsaToken((key) => fastifyJwt({ secret: { public: key } }), '@fastify/jwt, cache off'),
      withRsaToken(
        (publicKey) => (app) => asHook(app, { publicKey, algorithm: 'RS256', cache: false }),
        'flight, hook',
      ),
    ],
    pairs: [{ ours: 'flight, hook', beside: '@fastify/jwt, cache off' }],
  },
]
