import type { Algorithm } from './algorithms.js'
import { readKey, type Jwk } from './read.js'
import { importKey, type Key } from './ring.js'

/** A JSON Web Key Set. */
export interface KeySet {
  readonly keys: readonly Jwk[]
}

/** A key set, or X.509 certificates in PEM by their `kid`, as Firebase publishes them. */
export type PublishedKeys = KeySet | Readonly<Record<string, string>>

export function isPublishedKeys(value: unknown): value is PublishedKeys {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false
  if (isKeySet(value)) return true
  const values = Object.values(value)
  return values.length > 0 && values.every((pem) => typeof pem === 'string' && pem.includes('-BEGIN CERTIFICATE-'))
}

/** A set may hold keys that are broken, or for other algorithms or for encryption. Those are left out. */
export async function keysOfSet(set: PublishedKeys, algorithms: readonly Algorithm[]): Promise<Key[]> {
  const imports = isKeySet(set)
    ? set.keys.map(async (jwk) => {
        const allowed = algorithms.filter((algorithm) => (jwk.alg ?? algorithm) === algorithm)
        return verifiesSignatures(jwk) ? importKey({ kid: jwk.kid, key: readKey(jwk, 'public') }, allowed) : []
      })
    : Object.entries(set).map(async ([kid, pem]) => importKey({ kid, key: readKey(pem, 'public') }, algorithms))
  return (await Promise.allSettled(imports)).flatMap((result) => (result.status === 'fulfilled' ? result.value : []))
}

function isKeySet(value: object): value is KeySet {
  return Array.isArray((value as Partial<KeySet>).keys)
}

function verifiesSignatures(jwk: Jwk): boolean {
  const { key_ops: operations = ['verify'] } = jwk as { key_ops?: unknown }
  const mayVerify = Array.isArray(operations) && operations.includes('verify')
  return jwk.kty !== undefined && (jwk.use ?? 'sig') === 'sig' && mayVerify
}
