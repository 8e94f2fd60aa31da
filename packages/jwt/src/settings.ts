import { ANY, checkOptions, LIFETIME, SPAN, TEXTS, toSeconds, type Duration, type Rule } from './checks.js'
import { BadKey, BadOption } from './errors.js'
import { ALGORITHMS, isSymmetric, type Algorithm } from './keys/algorithms.js'
import type { Keys } from './keys/read.js'
import { RemoteRing } from './keys/remote.js'
import { fixedRing, keysOfSet, pairRing, secretRing, type KeyRing, type KeySet } from './keys/ring.js'
import { memoryStore } from './stores/memory.js'
import type { TokenStore } from './stores/store.js'

/** Options for `fastify.register(jwt, options)`. Give `secret`, or `privateKey` and `publicKey`, or `jwks`. */
export interface JwtOptions {
  /** For the HS algorithms: at least 32 bytes. */
  secret?: Keys | undefined
  privateKey?: Keys | undefined
  /** Alone, it only verifies. */
  publicKey?: Keys | undefined
  /** A key set, or its URL. It only verifies. */
  jwks?: string | URL | KeySet | undefined
  /** The only one that is accepted. Default: `HS256`. */
  algorithm?: Algorithm | undefined
  /** Put in tokens, and required of them. Of a list, the first is put in and any is accepted. */
  issuer?: string | readonly string[] | undefined
  /** Put in tokens, and required of them. */
  audience?: string | readonly string[] | undefined
  /** How far clocks may differ. Default: 0. */
  leeway?: Duration | undefined
  /** For `sign`. Default: an hour. */
  expiresIn?: Duration | undefined
  /** For the access tokens of `issueTokens` and `refresh`. Default: 15 minutes. */
  accessExpiresIn?: Duration | undefined
  /** Default: 7 days. */
  refreshExpiresIn?: Duration | undefined
  /** Signs refresh tokens with HS256. Default: they use the same keys as other tokens. */
  refreshSecret?: Keys | undefined
  /** Default: memory. */
  store?: TokenStore | undefined
  /** How many verified tokens are remembered; `false` for none. Default: 10,000. */
  cache?: number | false | undefined
  /** The longest token that is looked at, in bytes. Default: 8 KiB. */
  maxTokenSize?: number | undefined
  /** How long a fetched key set is used. Default: 10 minutes. */
  jwksMaxAge?: Duration | undefined
  /** The least time between fetches for an unknown `kid`. Default: 10 seconds. */
  jwksCooldown?: Duration | undefined
  /** Default: 3 seconds. */
  jwksTimeout?: Duration | undefined
}

/** Times are seconds. */
export interface Settings {
  readonly keys: KeyRing
  readonly refreshKeys: KeyRing
  readonly issuers: string[] | undefined
  readonly audience: string | string[] | undefined
  readonly leeway: number
  readonly expiresIn: number
  readonly accessExpiresIn: number
  readonly refreshExpiresIn: number
  readonly store: TokenStore
  readonly cacheSize: number
  readonly maxTokenSize: number
}

const isCount = (value: unknown): boolean => Number.isInteger(value) && (value as number) > 0

const RULES: Record<keyof JwtOptions, Rule> = {
  secret: ANY,
  privateKey: ANY,
  publicKey: ANY,
  jwks: [
    (value) => /^https?:\/\//.test(String(value)) || Array.isArray((value as KeySet | null)?.keys),
    'an HTTP(S) URL or a key set',
  ],
  algorithm: [(value) => ALGORITHMS.includes(value as Algorithm), `one of ${ALGORITHMS.join(', ')}`],
  issuer: TEXTS,
  audience: TEXTS,
  leeway: SPAN,
  expiresIn: LIFETIME,
  accessExpiresIn: LIFETIME,
  refreshExpiresIn: LIFETIME,
  refreshSecret: ANY,
  store: [
    (value) => ['has', 'add', 'take'].every((name) => typeof Reflect.get(Object(value) as object, name) === 'function'),
    'a token store, such as fileStore(path) or redisStore(client)',
  ],
  cache: [(value) => value === false || isCount(value), 'a number of tokens, or false'],
  maxTokenSize: [isCount, 'a number of bytes'],
  jwksMaxAge: LIFETIME,
  jwksCooldown: SPAN,
  jwksTimeout: LIFETIME,
}

export async function readSettings(options: JwtOptions): Promise<Settings> {
  checkOptions(options, RULES)
  const { issuer, audience, refreshSecret, cache = 10_000 } = options
  const keys = await ringOf(options)
  return {
    keys,
    refreshKeys: refreshSecret === undefined ? keys : await secretRing(refreshSecret, 'HS256', 'refreshSecret'),
    issuers: issuer === undefined ? undefined : [issuer].flat(),
    audience: typeof audience === 'object' ? [...audience] : audience,
    leeway: toSeconds(options.leeway ?? 0),
    expiresIn: toSeconds(options.expiresIn ?? '1h'),
    accessExpiresIn: toSeconds(options.accessExpiresIn ?? '15m'),
    refreshExpiresIn: toSeconds(options.refreshExpiresIn ?? '7d'),
    store: options.store ?? memoryStore(),
    cacheSize: cache || 0,
    maxTokenSize: options.maxTokenSize ?? 8192,
  }
}

async function ringOf(options: JwtOptions): Promise<KeyRing> {
  const { secret, privateKey, publicKey, jwks, algorithm = 'HS256' } = options
  if ([secret, privateKey ?? publicKey, jwks].filter((source) => source !== undefined).length !== 1) {
    throw new BadOption(
      'secret',
      'must be set, or else "privateKey" and "publicKey", or else "jwks": just one of the three',
    )
  }
  if (secret !== undefined) return secretRing(secret, algorithm, 'secret')
  if (jwks === undefined) return pairRing(privateKey, publicKey, algorithm)

  if (typeof jwks === 'string' || jwks instanceof URL) {
    if (isSymmetric(algorithm))
      throw new BadOption('algorithm', 'must name the algorithm of the keys at "jwks", such as RS256')
    if (!URL.canParse(String(jwks))) throw new BadOption('jwks', 'is not a valid URL')
    const { jwksMaxAge = '10m', jwksCooldown = 10, jwksTimeout = 3 } = options
    return new RemoteRing(new URL(jwks), algorithm, {
      maxAge: toSeconds(jwksMaxAge),
      cooldown: toSeconds(jwksCooldown),
      timeout: toSeconds(jwksTimeout),
    })
  }
  const keys = await keysOfSet(jwks, algorithm)
  if (keys.length === 0)
    throw new BadKey('jwks', `is missing: none in the set serves ${algorithm}. Set "algorithm" to suit them`)
  return fixedRing(algorithm, keys)
}
