import {
  createCipheriv,
  createDecipheriv,
  createSecretKey,
  hash,
  hkdfSync,
  randomBytes,
  type KeyObject,
} from 'node:crypto'
import { hasFacts, NO_FACTS, type Facts, type Format, type SessionRecord, type ValueCodec } from './format.js'

// Version 1: the version (1 byte), "FFS", the expiry in milliseconds (6 bytes), the nonce (12), the ciphertext and the
// tag (16). The first ten bytes and the id are the additional data. The plaintext is JSON: [created, touched, values].
const MAGIC = Buffer.from('\x01FFS')
const HEADER = 10
const NONCE = 12
const TAG = 16
const LAST_TIME = 2 ** 48 - 1

// A record's facts are one more entry among its values: the key is FACTS and their JSON, and the text stands for
// `undefined`. A release that knows nothing of facts therefore keeps them when it writes, and never shows them.
const FACTS = '\0facts '
const UNDEFINED = 's-1'

type Plaintext = [created: number, touched: number, values: [key: string, text: string][]]
/** `shifted` is the true time of last use, and the time that was written in its place. */
type StoredFacts = Facts & { readonly shifted?: readonly [actual: number, written: number] }

export class NativeFormat implements Format {
  readonly sharedWithPhp = false
  readonly values: ValueCodec
  readonly #keys: readonly KeyObject[]
  readonly #idleMs: number

  /** With no secrets the key is one that anyone can derive. It then hides nothing, but still shows damage. */
  constructor(secrets: readonly Buffer[], values: ValueCodec, idleMs: number) {
    this.#keys = (secrets.length > 0 ? secrets : [Buffer.alloc(32)]).map((secret) =>
      createSecretKey(Buffer.from(hkdfSync('sha256', secret, '', 'fastify-flight session 1', 32))),
    )
    this.values = values
    this.#idleMs = idleMs
  }

  newId(): string {
    return randomBytes(32).toString('base64url')
  }

  isId(text: string): boolean {
    return /^[\w-]{43}$/.test(text)
  }

  nameOf(id: string): string {
    return hash('sha256', id)
  }

  isName(text: string): boolean {
    return /^[\da-f]{64}$/.test(text)
  }

  encode(id: string, record: SessionRecord, expires: number): Buffer {
    const header = Buffer.concat([MAGIC], HEADER)
    header.writeUIntBE(Math.min(Math.ceil(expires), LAST_TIME), MAGIC.length, 6)
    const nonce = randomBytes(NONCE)
    const cipher = createCipheriv('aes-256-gcm', this.#keys[0]!, nonce).setAAD(additionalData(header, id))
    const sealed = cipher.update(JSON.stringify(toPlaintext(record, this.#idleMs)))
    return Buffer.concat([header, nonce, sealed, cipher.final(), cipher.getAuthTag()])
  }

  decode(id: string, bytes: Buffer): SessionRecord | undefined {
    if (!isWhole(bytes)) return undefined
    for (const key of this.#keys) {
      const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(HEADER, HEADER + NONCE), {
        authTagLength: TAG,
      })
      decipher.setAAD(additionalData(bytes, id)).setAuthTag(bytes.subarray(-TAG))
      const text = decipher.update(bytes.subarray(HEADER + NONCE, -TAG))
      try {
        decipher.final()
      } catch {
        continue
      }
      return fromPlaintext(JSON.parse(text.toString()) as Plaintext)
    }
    return undefined
  }

  isGarbage(bytes: Buffer, modified: number): boolean {
    // The record's own expiry counts, so that applications with other timeouts can share a folder.
    if (isWhole(bytes)) return bytes.readUIntBE(MAGIC.length, 6) <= Date.now()
    // A power cut can leave the start of a record, or zeros. Anything else is not ours, or is a later version's.
    const start = bytes.subarray(0, MAGIC.length)
    const ours = start.equals(MAGIC.subarray(0, start.length)) || bytes.every((byte) => byte === 0)
    return ours && modified + this.#idleMs <= Date.now()
  }
}

function toPlaintext({ created, touched, values, facts }: SessionRecord, idleMs: number): Plaintext {
  if (!hasFacts(facts)) return [created, touched, [...values]]
  // A release without `remember` adds its idleTimeout to this time, and so arrives at the right expiry.
  const written = touched + (facts.rememberMs ?? idleMs) - idleMs
  const stored: StoredFacts = written === touched ? facts : { ...facts, shifted: [touched, written] }
  return [created, written, [...values, [FACTS + JSON.stringify(stored), UNDEFINED]]]
}

function fromPlaintext([created, touched, entries]: Plaintext): SessionRecord {
  const values = new Map(entries)
  const key = entries.find(([name, text]) => text === UNDEFINED && name.startsWith(FACTS))?.[0]
  if (key === undefined) return { created, touched, values, facts: NO_FACTS }
  values.delete(key)
  const { shifted, ...facts } = JSON.parse(key.slice(FACTS.length)) as StoredFacts
  // Any other time was written by a release that does not shift it.
  return { created, touched: shifted?.[1] === touched ? shifted[0] : touched, values, facts }
}

function isWhole(bytes: Buffer): boolean {
  return bytes.length >= HEADER + NONCE + TAG && MAGIC.compare(bytes, 0, MAGIC.length) === 0
}

function additionalData(record: Buffer, id: string): Buffer {
  return Buffer.concat([record.subarray(0, HEADER), Buffer.from(id)])
}
