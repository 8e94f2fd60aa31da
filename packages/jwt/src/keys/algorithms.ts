import type { KeyObject } from 'node:crypto'

export const ALGORITHMS = [
  'HS256',
  'HS384',
  'HS512',
  'RS256',
  'RS384',
  'RS512',
  'PS256',
  'PS384',
  'PS512',
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
  'Ed25519',
] as const

export type Algorithm = (typeof ALGORITHMS)[number]

const CURVES: Record<string, readonly [openssl: string, jose: string]> = {
  ES256: ['prime256v1', 'P-256'],
  ES384: ['secp384r1', 'P-384'],
  ES512: ['secp521r1', 'P-521'],
}

export function isSymmetric(algorithm: Algorithm): boolean {
  return algorithm.startsWith('HS')
}

/** Why the key cannot serve the algorithm; `undefined` if it can. The least sizes are those of RFC 7518. */
export function unfitness(key: KeyObject, algorithm: Algorithm): string | undefined {
  const kind = key.asymmetricKeyType ?? 'a shared secret'
  const { modulusLength = 0, namedCurve } = key.asymmetricKeyDetails ?? {}
  const mismatch = (needed: string): string =>
    `is ${namedCurve ?? kind}, but ${algorithm} needs ${needed}. Set "algorithm" to suit the key`

  if (isSymmetric(algorithm)) {
    if (key.type !== 'secret') return mismatch('a shared secret')
    const least = Number(algorithm.slice(2)) / 8
    return key.symmetricKeySize! < least
      ? `is shorter than the ${least} bytes that ${algorithm} needs. Make one with: openssl rand -base64 ${least}`
      : undefined
  }
  if (algorithm.startsWith('Ed')) return kind === 'ed25519' ? undefined : mismatch('an Ed25519 key')
  const curve = CURVES[algorithm]
  if (curve !== undefined) return namedCurve === curve[0] ? undefined : mismatch(`a ${curve[1]} key`)
  if (kind !== 'rsa') return mismatch('an RSA key')
  return modulusLength < 2048 ? 'has fewer than 2048 bits. Make a longer one' : undefined
}
