import { toSeconds } from '../checks.js'
import { BadOption } from '../errors.js'
import type { JwtOptions } from '../options.js'
import { ALGORITHMS, isSymmetric } from './algorithms.js'
import { discover } from './discovery.js'
import { pairRing, secretRing, setRing } from './fixed.js'
import { RemoteRing } from './remote.js'
import type { KeyRing } from './ring.js'

/** The ring for whichever source of keys the options give. */
export async function ringOf(options: JwtOptions, warn: (message: string) => void): Promise<KeyRing> {
  const { secret, privateKey, publicKey, jwks, issuerUrl, algorithm } = options
  if ([secret, privateKey ?? publicKey, jwks, issuerUrl].filter((source) => source !== undefined).length !== 1) {
    const others = '"privateKey" and "publicKey", or "jwks", or "issuerUrl"'
    throw new BadOption('secret', `must be set, or else ${others}: just one of the four`)
  }
  const chosen = [...new Set([algorithm ?? (issuerUrl === undefined ? 'HS256' : ALGORITHMS)].flat())]
  if (secret !== undefined) return secretRing(secret, chosen, 'secret')
  if (jwks === undefined && issuerUrl === undefined) return pairRing(privateKey, publicKey, chosen)
  if (typeof jwks === 'object' && !(jwks instanceof URL)) return setRing(jwks, chosen)

  // Whatever is at a URL is public, so it can be no shared secret.
  const algorithms = chosen.filter((each) => !isSymmetric(each))
  if (algorithms.length === 0) {
    const source = jwks === undefined ? 'issuerUrl' : 'jwks'
    throw new BadOption('algorithm', `must name the algorithm of the keys at "${source}", such as RS256`)
  }
  const timeout = toSeconds(options.jwksTimeout ?? 3)
  const aliases = [options.issuer ?? []].flat()
  return new RemoteRing({
    algorithms,
    locate: () =>
      jwks === undefined
        ? discover({ issuerUrl: String(issuerUrl), aliases, algorithms, narrow: algorithm === undefined, timeout })
        : { url: new URL(jwks), algorithms },
    maxAge: toSeconds(options.jwksMaxAge ?? '10m'),
    stale: toSeconds(options.jwksStale ?? 0),
    cooldown: toSeconds(options.jwksCooldown ?? 10),
    timeout,
    warn,
  })
}
