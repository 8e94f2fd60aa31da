import { createPublicKey, subtle, type KeyObject } from 'node:crypto'
import type { CryptoKey } from 'jose'
import { importJWK } from 'jose/key/import'
import { BadKey, BadOption } from '../errors.js'
import { isSymmetric, unfitness, type Algorithm } from './algorithms.js'
import { readKey, readKeys, type Jwk, type KeyKind, type Keys, type NamedKey } from './read.js'

/** A key in the form that jose would otherwise convert it to for every token. */
export interface Key {
  readonly kid: string | undefined
  readonly key: CryptoKey
}

/** The keys of one algorithm. */
export interface KeyRing {
  readonly algorithm: Algorithm
  readonly signing: Key | undefined
  /** The keys that verify; `undefined` if they are due to be fetched. It is another array whenever they have changed. */
  current(): readonly Key[] | undefined
  /** The keys to check a token with, fetched if need be. */
  forToken(kid: unknown): readonly Key[] | Promise<readonly Key[]>
}

export interface KeySet {
  readonly keys: readonly Jwk[]
}

export function fixedRing(algorithm: Algorithm, verifying: readonly Key[], signing?: Key): KeyRing {
  return { algorithm, signing, current: () => verifying, forToken: () => verifying }
}

export async function secretRing(secret: Keys, algorithm: Algorithm, option: string): Promise<KeyRing> {
  const keys = await importAll(readFit(secret, 'secret', algorithm, option), algorithm)
  return fixedRing(algorithm, keys, keys[0])
}

export async function pairRing(
  privateKey: Keys | undefined,
  publicKey: Keys | undefined,
  algorithm: Algorithm,
): Promise<KeyRing> {
  const privates = privateKey === undefined ? [] : readFit(privateKey, 'private', algorithm, 'privateKey')
  const publics = publicKey === undefined ? [] : readFit(publicKey, 'public', algorithm, 'publicKey')
  if (isSymmetric(algorithm)) throw new BadOption('algorithm', `is ${algorithm}, which takes "secret"`)

  const derived = privates.map(({ kid, key }) => ({ kid, key: createPublicKey(key) }))
  const twin = publics.find(({ key }) => derived[0]?.key.equals(key))
  if (privates.length > 0 && publics.length > 0 && twin === undefined)
    throw new BadKey('publicKey', 'does not belong to "privateKey"')
  const others = derived.filter(({ key }) => !publics.some((given) => given.key.equals(key)))
  const [signing] = await importAll(
    privates.slice(0, 1).map(({ kid, key }) => ({ kid: twin?.kid ?? kid, key })),
    algorithm,
  )
  return fixedRing(algorithm, await importAll([...publics, ...others], algorithm), signing)
}

/** A set may hold keys for other algorithms and for encryption, which are left out. */
export function keysOfSet({ keys }: KeySet, algorithm: Algorithm): Promise<Key[]> {
  const usable = keys.flatMap((jwk) => {
    try {
      if ((jwk.alg ?? algorithm) !== algorithm || (jwk.use ?? 'sig') !== 'sig' || jwk.kty === undefined) return []
      const key = readKey(jwk, 'public')
      return unfitness(key, algorithm) === undefined ? { kid: jwk.kid, key } : []
    } catch {
      return []
    }
  })
  return importAll(usable, algorithm)
}

/** The keys that a token's `kid` names; or else those without an id, or all for a token without one. */
export function candidates(keys: readonly Key[], kid: unknown): readonly Key[] {
  if (kid === undefined) return keys
  const named = keys.filter((key) => key.kid === kid)
  return named.length > 0 ? named : keys.filter((key) => key.kid === undefined)
}

function readFit(keys: Keys, kind: KeyKind, algorithm: Algorithm, option: string): NamedKey[] {
  const read = readKeys(keys, kind, option)
  for (const { key } of read) {
    const reason =
      kind === 'secret' && key.type !== 'secret'
        ? 'is half of a key pair. Give it as "privateKey" or "publicKey"'
        : unfitness(key, algorithm)
    if (reason !== undefined) throw new BadKey(option, reason)
  }
  return read
}

function importAll(keys: readonly NamedKey[], algorithm: Algorithm): Promise<Key[]> {
  return Promise.all(keys.map(async ({ kid, key }) => ({ kid, key: await importOne(key, algorithm) })))
}

function importOne(key: KeyObject, algorithm: Algorithm): Promise<CryptoKey> {
  if (key.type !== 'secret') return importJWK(key.export({ format: 'jwk' }), algorithm) as Promise<CryptoKey>
  return subtle.importKey('raw', key.export(), { name: 'HMAC', hash: `SHA-${algorithm.slice(2)}` }, false, [
    'sign',
    'verify',
  ])
}
