import {
  createPrivateKey,
  createPublicKey,
  createSecretKey,
  KeyObject,
  X509Certificate,
  type JsonWebKey,
} from 'node:crypto'
import { BadKey } from '../errors.js'

/** A key in JSON Web Key form. */
export interface Jwk {
  readonly kty?: string
  readonly kid?: string
  readonly alg?: string
  readonly use?: string
}

/** A secret or a PEM as text or bytes, DER bytes, a JWK or a KeyObject. */
export type KeyMaterial = string | Uint8Array | Jwk | KeyObject

/** A key, perhaps with the id that tokens name it by. In a list, the first signs and all verify. */
export type Keys = KeyEntry | readonly KeyEntry[]

type KeyEntry = KeyMaterial | { readonly kid: string; readonly key: KeyMaterial }

export interface NamedKey {
  readonly kid: string | undefined
  readonly key: KeyObject
}

export type KeyKind = 'secret' | 'private' | 'public'

const PEM = /-----BEGIN ([A-Z\d ]+)-----([^-]*)-----END \1-----/g

export function readKeys(keys: Keys, kind: KeyKind, option: string): NamedKey[] {
  const entries = [keys].flat() as KeyEntry[]
  if (entries.length === 0) throw new BadKey(option, 'is missing: the list is empty')
  return entries.map((entry) => {
    const { kid, key = entry } = Object(entry) as { kid?: unknown; key?: KeyMaterial }
    if (kid !== undefined && typeof kid !== 'string') throw new BadKey(option, 'has a kid that is no string')
    try {
      const material = key as KeyMaterial
      return { key: readKey(material, kind), kid: kid ?? (kind === 'secret' ? undefined : kidWithin(material)) }
    } catch {
      // What node:crypto says may quote the key.
      const expected =
        kind === 'secret'
          ? 'a string, a Buffer, a JWK or a KeyObject'
          : `a ${kind} key as PEM, DER, JWK or KeyObject, without a passphrase`
      throw new BadKey(option, `cannot be read. Give ${expected}`)
    }
  })
}

/** A secret that is really one half of a key pair comes back as that, so that it can be refused. */
export function readKey(material: KeyMaterial, kind: KeyKind): KeyObject {
  if (material instanceof KeyObject) {
    if (kind === 'private' && material.type === 'public') throw new TypeError('A public key cannot sign')
    return kind === 'public' && material.type === 'private' ? createPublicKey(material) : material
  }
  const create = kind === 'private' ? createPrivateKey : createPublicKey
  if (typeof material !== 'string' && !(material instanceof Uint8Array)) {
    const jwk = material as JsonWebKey
    return jwk.kty === 'oct' ? createSecretKey(jwk.k!, 'base64url') : create({ key: jwk, format: 'jwk' })
  }

  const bytes = Buffer.from(material)
  const text = textOf(bytes)
  if (text.includes('-----BEGIN ')) return create(tidyPem(text))
  if (kind === 'secret') return publicKeyIn(bytes) ?? createSecretKey(bytes)
  return text.startsWith('{') ? readKey(JSON.parse(text) as Jwk, kind) : fromDer(bytes, kind)
}

/** The `kid` of a JWK, be it an object or JSON text. */
function kidWithin(material: KeyMaterial): string | undefined {
  const text = typeof material === 'string' || material instanceof Uint8Array ? textOf(Buffer.from(material)) : ''
  const { kid } = (text.startsWith('{') && !text.includes('-----BEGIN ') ? JSON.parse(text) : material) as Jwk
  return typeof kid === 'string' ? kid : undefined
}

/** Without a byte-order mark, and also if Windows has saved it as UTF-16. */
export function textOf(bytes: Buffer): string {
  return bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8').trim()
}

/** Environment variables and editors leave `\n` escapes, quotes, indentation or one long line. */
function tidyPem(text: string): string {
  const blocks = [...text.replace(/\\+[rn]/g, '\n').matchAll(PEM)]
  return blocks
    .map(
      ([, label, body]) =>
        `-----BEGIN ${label}-----\n${body!.replace(/\s+/g, '').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`,
    )
    .join('')
}

function fromDer(key: Buffer, kind: KeyKind): KeyObject {
  const readers =
    kind === 'private'
      ? (['pkcs8', 'pkcs1', 'sec1'] as const).map((type) => () => createPrivateKey({ key, format: 'der', type }))
      : [
          ...(['spki', 'pkcs1'] as const).map((type) => () => createPublicKey({ key, format: 'der', type })),
          () => new X509Certificate(key).publicKey,
        ]
  for (const read of readers) {
    try {
      return read()
    } catch {
      // DER does not say what it holds, so each layout is tried.
    }
  }
  throw new TypeError('Not a key')
}

/** Anyone who has a public key could sign with it, were its DER or JWK text taken for a secret. */
function publicKeyIn(bytes: Buffer): KeyObject | undefined {
  try {
    const key = readKey(bytes, 'public')
    return key.type === 'public' ? key : undefined
  } catch {
    return undefined
  }
}
