import { checkOptions, toSeconds } from './checks.js'
import { BadOption } from './errors.js'
import type { Expected } from './expected.js'
import { secretRing } from './keys/fixed.js'
import type { KeyRing } from './keys/ring.js'
import { ringOf } from './keys/source.js'
import { RULES, type JwtOptions } from './options.js'
import { memoryStore } from './stores/memory.js'
import type { TokenStore } from './stores/store.js'

/** The options, checked and with their defaults. Times are seconds. */
export interface Settings {
  readonly namespace: string | undefined
  readonly keys: KeyRing
  readonly refreshKeys: KeyRing
  /** What is asked of a token, unless a guard or a call asks otherwise. */
  readonly expected: Expected
  /** As it goes into tokens. */
  readonly audience: string | string[] | undefined
  readonly rolesClaim: string | readonly string[] | undefined
  readonly leeway: number
  readonly iatLeeway: number
  readonly expiresIn: number
  readonly accessExpiresIn: number
  readonly refreshExpiresIn: number
  readonly refreshGrace: number
  readonly maxLoginAge: number
  readonly store: TokenStore
  readonly cacheSize: number
  readonly maxTokenSize: number
  readonly warn: (message: string) => void
}

export async function readSettings(options: JwtOptions, warn: (message: string) => void): Promise<Settings> {
  checkOptions(options, RULES)
  const { issuer, audience, issuerUrl, refreshSecret, strict = issuerUrl !== undefined, cache = 10_000 } = options
  if (issuerUrl !== undefined && audience === undefined)
    throw new BadOption('audience', 'must be set beside "issuerUrl", or tokens for the issuer\'s other APIs would pass')

  const keys = await ringOf(options, warn)
  if (keys.signing === undefined && audience === undefined && !strict)
    warn('Any token that these keys have signed is accepted, even one for another service. Set "audience" or "strict".')

  return {
    namespace: options.namespace,
    keys,
    refreshKeys: refreshSecret === undefined ? keys : await secretRing(refreshSecret, ['HS256'], 'refreshSecret'),
    expected: {
      issuers: issuer === undefined ? undefined : [issuer].flat(),
      audiences: audience === undefined ? undefined : [audience].flat(),
      typ: undefined,
      strict,
    },
    audience: typeof audience === 'object' ? [...audience] : audience,
    rolesClaim: options.rolesClaim,
    leeway: toSeconds(options.leeway ?? 0),
    // A token that was made a moment ago meets even the smallest difference between two clocks.
    iatLeeway: toSeconds(options.leeway ?? 5),
    expiresIn: toSeconds(options.expiresIn ?? '1h'),
    accessExpiresIn: toSeconds(options.accessExpiresIn ?? '15m'),
    refreshExpiresIn: toSeconds(options.refreshExpiresIn ?? '7d'),
    refreshGrace: toSeconds(options.refreshGrace ?? 0),
    maxLoginAge: options.maxLoginAge === undefined ? Infinity : toSeconds(options.maxLoginAge),
    store: options.store ?? memoryStore(),
    cacheSize: cache || 0,
    maxTokenSize: options.maxTokenSize ?? 16_384,
    warn,
  }
}
