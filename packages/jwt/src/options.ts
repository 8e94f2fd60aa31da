import { ANY, BOOLEAN, LIFETIME, SPAN, TEXTS, type Duration, type Rule } from './checks.js'
import { ALGORITHMS, type Algorithm } from './keys/algorithms.js'
import type { Keys } from './keys/read.js'
import { isPublishedKeys, type PublishedKeys } from './keys/set.js'
import type { TokenStore } from './stores/store.js'

/**
 * Options for `fastify.register(jwt, options)`. Give one source of keys: `secret`, or `privateKey` and `publicKey`, or
 * `jwks`, or `issuerUrl`.
 */
export interface JwtOptions {
  /** For the HS algorithms: at least 32 bytes. */
  secret?: Keys | undefined
  privateKey?: Keys | undefined
  /** Alone, it only verifies. */
  publicKey?: Keys | undefined
  /** A key set or a map of X.509 certificates, or the URL of either. It only verifies. */
  jwks?: string | URL | PublishedKeys | undefined
  /** An OpenID Connect issuer, whose keys and algorithms are discovered. It needs `audience`, and turns `strict` on. */
  issuerUrl?: string | URL | undefined
  /** The only ones that are accepted. Each key serves those of its kind. Default: `HS256`, or those of `issuerUrl`. */
  algorithm?: Algorithm | readonly Algorithm[] | undefined
  /** Put in tokens, and required of them. Of a list, the first is put in and any is accepted. */
  issuer?: string | readonly string[] | undefined
  /** Put in tokens, and required of them. */
  audience?: string | readonly string[] | undefined
  /** Needs `exp`, and refuses an `aud` that was not asked for, the `typ` of another kind of token, and a `cnf`. */
  strict?: boolean | undefined
  /** Where guards find roles: a claim's name, or a path as a list. Default: `role` and `roles`. */
  rolesClaim?: string | readonly string[] | undefined
  /** Makes this a further set of keys, at `fastify.jwt[namespace]`. */
  namespace?: string | undefined
  /** How far clocks may differ. Default: 5 seconds for `iat`, and none for `exp` and `nbf`. */
  leeway?: Duration | undefined
  /** For `sign`. Default: an hour. */
  expiresIn?: Duration | undefined
  /** For the access tokens of `issueTokens` and `refresh`. Default: 15 minutes. */
  accessExpiresIn?: Duration | undefined
  /** Default: 7 days. */
  refreshExpiresIn?: Duration | undefined
  /** How long a used refresh token may be sent again, for parallel tabs and lost responses. Default: not at all. */
  refreshGrace?: Duration | undefined
  /** Ends a login this long after `issueTokens`, however often it is refreshed. Default: never. */
  maxLoginAge?: Duration | undefined
  /** Signs refresh tokens with HS256. Default: they use the same keys as other tokens. */
  refreshSecret?: Keys | undefined
  /** Default: memory. */
  store?: TokenStore | undefined
  /** How many verified tokens are remembered; `false` for none. Default: 10,000. */
  cache?: number | false | undefined
  /** The longest token that is looked at, in bytes. Default: 16 KiB. */
  maxTokenSize?: number | undefined
  /** How long a fetched key set is used. Default: 10 minutes. */
  jwksMaxAge?: Duration | undefined
  /** How long after `jwksMaxAge` the known keys serve while the issuer is down. Default: not at all. */
  jwksStale?: Duration | undefined
  /** The least time between fetches for an unknown `kid`. Default: 10 seconds. */
  jwksCooldown?: Duration | undefined
  /** Default: 3 seconds. */
  jwksTimeout?: Duration | undefined
}

const isCount = (value: unknown): boolean => Number.isInteger(value) && (value as number) > 0

function isHttpUrl(value: unknown): value is string | URL {
  const text = typeof value === 'string' || value instanceof URL ? String(value) : ''
  return /^https?:\/\//.test(text) && URL.canParse(text)
}

function isAlgorithms(value: unknown): boolean {
  const list = [value].flat()
  return list.length > 0 && list.every((each) => ALGORITHMS.includes(each as Algorithm))
}

export const RULES: Record<keyof JwtOptions, Rule> = {
  secret: ANY,
  privateKey: ANY,
  publicKey: ANY,
  jwks: [(value) => isHttpUrl(value) || isPublishedKeys(value), 'an HTTP(S) URL, a key set or a map of certificates'],
  issuerUrl: [
    (value) => isHttpUrl(value) && !/[?#\s]|\/\.well-known\//.test(String(value)),
    'the HTTP(S) URL that tokens have as "iss", without a query or "/.well-known/"',
  ],
  algorithm: [isAlgorithms, `one of ${ALGORITHMS.join(', ')}, or a list of them`],
  issuer: TEXTS,
  audience: TEXTS,
  strict: BOOLEAN,
  rolesClaim: TEXTS,
  namespace: [(value) => typeof value === 'string' && /^[a-z_$][\w$-]*$/i.test(value), "one word, such as 'staff'"],
  leeway: SPAN,
  expiresIn: LIFETIME,
  accessExpiresIn: LIFETIME,
  refreshExpiresIn: LIFETIME,
  refreshGrace: SPAN,
  maxLoginAge: LIFETIME,
  refreshSecret: ANY,
  store: [
    (value) => ['has', 'add', 'take'].every((name) => typeof Reflect.get(Object(value) as object, name) === 'function'),
    'a token store, such as fileStore(path) or redisStore(client)',
  ],
  cache: [(value) => value === false || isCount(value), 'a number of tokens, or false'],
  maxTokenSize: [isCount, 'a number of bytes'],
  jwksMaxAge: LIFETIME,
  jwksStale: SPAN,
  jwksCooldown: SPAN,
  jwksTimeout: LIFETIME,
}
