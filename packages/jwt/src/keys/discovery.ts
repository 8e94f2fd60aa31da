import type { Algorithm } from './algorithms.js'
import { fetchJson, unusable } from './fetch.js'

/** Where an issuer's keys are, and what they sign. */
export interface KeySource {
  readonly url: URL
  readonly algorithms: readonly Algorithm[]
  readonly issuers?: readonly string[] | undefined
}

export interface DiscoveryOptions {
  readonly issuerUrl: string
  /** Other names that the issuer may give itself, as when it is reached at an internal address. */
  readonly aliases: readonly string[]
  readonly algorithms: readonly Algorithm[]
  /** Whether to accept only those of `algorithms` that the issuer lists. */
  readonly narrow: boolean
  readonly timeout: number
}

const DOCUMENT = 'the discovery document'

/** Auth0's issuer ends in a slash and most others do not, which is easy to get wrong and names the same server. */
const withoutSlash = (url: string): string => url.replace(/\/$/, '')

/** Reads the issuer's metadata, by OpenID Connect Discovery 1.0. */
export async function discover(options: DiscoveryOptions): Promise<KeySource> {
  const base = withoutSlash(options.issuerUrl)
  const location = new URL(`${base}/.well-known/openid-configuration`)
  const metadata = Object(await fetchJson(location, DOCUMENT, options.timeout)) as Record<string, unknown>
  const { issuer, jwks_uri: keysUrl, id_token_signing_alg_values_supported: listed } = metadata

  if (typeof issuer !== 'string') throw unusable(DOCUMENT, 'it has no "issuer"')
  if (withoutSlash(issuer) !== base && !options.aliases.includes(issuer))
    throw unusable(DOCUMENT, `its issuer is ${JSON.stringify(issuer.slice(0, 200))}, which is not "issuerUrl"`)

  const url = typeof keysUrl === 'string' && URL.canParse(keysUrl) ? new URL(keysUrl) : undefined
  if (url === undefined) throw unusable(DOCUMENT, 'it has no URL as "jwks_uri"')
  if (url.protocol !== 'https:' && url.protocol !== location.protocol)
    throw unusable(DOCUMENT, 'its "jwks_uri" is not HTTPS')

  const algorithms =
    options.narrow && Array.isArray(listed)
      ? options.algorithms.filter((algorithm) => listed.includes(algorithm))
      : options.algorithms
  if (algorithms.length === 0) throw unusable(DOCUMENT, 'it lists no asymmetric algorithm that is supported')
  return { url, algorithms, issuers: [issuer] }
}
