import { subtle, type KeyObject } from 'node:crypto'
import type { CryptoKey } from 'jose'
import { importJWK } from 'jose/key/import'
import { unfitness, type Algorithm } from './algorithms.js'
import type { Jwk, NamedKey } from './read.js'

/** A key for one algorithm, in the form that jose would otherwise convert it to for every token. */
export interface Key {
  readonly kid: string | undefined
  readonly algorithm: Algorithm
  readonly key: CryptoKey
  /** For an HS algorithm, the same in the form that node:crypto takes. */
  readonly hmac: { readonly hash: string; readonly secret: KeyObject } | undefined
}

/** The keys that verify at one time. Whenever they change, there is a new object. */
export interface VerifyingKeys {
  readonly all: readonly Key[]
  readonly algorithms: readonly Algorithm[]
  /** Whose they are, if discovery has said so. */
  readonly issuers?: readonly string[] | undefined
}

/** What a token's header says of its key. Nobody has vouched for it yet. */
export interface KeyHint {
  readonly alg?: unknown
  readonly kid?: unknown
}

export interface KeyRing {
  /** No other algorithm is ever accepted. An issuer may allow fewer. */
  readonly algorithms: readonly Algorithm[]
  readonly signing: Key | undefined
  /** The public keys among those that were given as `privateKey` or `publicKey`. */
  readonly published: readonly Jwk[]
  /** `undefined` if the keys are due to be fetched. */
  current(): VerifyingKeys | undefined
  /** The keys to check a token with, fetched if need be. */
  forToken(hint: KeyHint): VerifyingKeys | Promise<VerifyingKeys>
}

/** Of the keys for a token's algorithm: those that its `kid` names; or else those without an id, or all without a `kid`. */
export function candidates({ all }: VerifyingKeys, { alg, kid }: KeyHint): readonly Key[] {
  const suited = all.filter((key) => key.algorithm === alg)
  if (kid === undefined) return suited
  const named = suited.filter((key) => key.kid === kid)
  return named.length > 0 ? named : suited.filter((key) => key.kid === undefined)
}

/** The key, once for each of the algorithms that it suits. */
export function importKey({ kid, key }: NamedKey, algorithms: readonly Algorithm[]): Promise<Key[]> {
  const suited = algorithms.filter((algorithm) => unfitness(key, algorithm) === undefined)
  return Promise.all(suited.map(async (algorithm) => ({ kid, algorithm, ...(await convert(key, algorithm)) })))
}

async function convert(key: KeyObject, algorithm: Algorithm): Promise<Pick<Key, 'key' | 'hmac'>> {
  if (key.type !== 'secret')
    return { key: (await importJWK(key.export({ format: 'jwk' }), algorithm)) as CryptoKey, hmac: undefined }
  const bits = algorithm.slice(2)
  return {
    key: await subtle.importKey('raw', key.export(), { name: 'HMAC', hash: `SHA-${bits}` }, false, ['sign', 'verify']),
    hmac: { hash: `sha${bits}`, secret: key },
  }
}
