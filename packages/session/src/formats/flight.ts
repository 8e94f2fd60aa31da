import { createCipheriv, createDecipheriv, createSecretKey, randomBytes, type KeyObject } from 'node:crypto'
import { statSync } from 'node:fs'
import { sep } from 'node:path'
import type { Settings } from '../settings.js'
import { hasFacts, NO_FACTS, type Facts, type Format, type SessionRecord } from './format.js'
import { asJson, asPhp, type Serialization } from './php-values.js'

// A file is a letter and the data: J for JSON, P for PHP's serialize. F and E are the same two encrypted: the letter,
// the IV, and the ciphertext in base64.
const CIPHER = 'aes-256-cbc'
const IV = 16
const JSON_LETTERS = { plain: 'J', encrypted: 'F' }
const PHP_LETTERS = { plain: 'P', encrypted: 'E' }
const START = /^(?:$|J[[{]|Pa:\d|[EF].{16}[A-Za-z\d+/]{22})/s
/** The key for a record's facts. They are JSON in a string, which PHP keeps as it is. */
const FACTS = '__fastify_flight'

/** The files of flightphp/session, so that PHP and Node can share a folder. */
export class FlightFormat implements Format {
  readonly sharedWithPhp = true
  readonly values: Serialization
  readonly #keys: readonly KeyObject[]
  readonly #letter: Buffer
  readonly #pathPrefix: string
  readonly #idleMs: number

  constructor({ keys, serialization, savePath, prefix, idleMs }: Settings) {
    this.values = serialization === 'php' ? asPhp : asJson
    // Padded with zeros or cut, as by openssl_encrypt.
    this.#keys = keys.map((key) => createSecretKey(Buffer.concat([key], 32)))
    const letters = serialization === 'php' ? PHP_LETTERS : JSON_LETTERS
    this.#letter = Buffer.from(keys.length > 0 ? letters.encrypted : letters.plain)
    this.#pathPrefix = savePath + sep + prefix
    this.#idleMs = idleMs
  }

  newId(): string {
    return randomBytes(32).toString('hex')
  }

  /** PHP issues no fewer than 22 characters. The upper limit leaves room in a file's name for a prefix and a suffix. */
  isId(text: string): boolean {
    return /^[A-Za-z\d,-]{22,128}$/.test(text)
  }

  nameOf(id: string): string {
    return id
  }

  isName(text: string): boolean {
    return this.isId(text)
  }

  encode(_id: string, { created, values, facts }: SessionRecord): Buffer {
    const data = this.values.join(
      hasFacts(facts)
        ? new Map(values).set(FACTS, this.values.encode(FACTS, JSON.stringify({ ...facts, created })))
        : values,
    )
    const [key] = this.#keys
    if (key === undefined) return Buffer.concat([this.#letter, data])
    const iv = randomBytes(IV)
    const cipher = createCipheriv(CIPHER, key, iv)
    const sealed = Buffer.concat([cipher.update(data), cipher.final()])
    return Buffer.concat([this.#letter, iv, Buffer.from(sealed.toString('base64'))])
  }

  decode(_id: string, bytes: Buffer): SessionRecord | undefined {
    const letter = bytes.toString('latin1', 0, 1)
    // With a key, a plain file could be the work of anyone who can write to the folder.
    const form = this.#keys.length > 0 ? 'encrypted' : 'plain'
    if (letter !== JSON_LETTERS[form] && letter !== PHP_LETTERS[form]) return undefined
    const serialization = letter === JSON_LETTERS[form] ? asJson : asPhp
    for (const key of form === 'plain' ? [undefined] : this.#keys) {
      try {
        const values = serialization.split(key === undefined ? bytes.subarray(1) : decrypt(bytes, key))
        // The time of last use is the file's, which touchedAt gives. No timeout counts from the time of creation.
        const text = values.get(FACTS)
        if (text === undefined) return { created: 0, touched: 0, values, facts: NO_FACTS }
        values.delete(FACTS)
        const { created, ...facts } = JSON.parse(String(serialization.decode(text))) as Facts & { created: number }
        return { created, touched: 0, values, facts }
      } catch {
        // CBC has no tag, so a wrong key shows only as bad padding or as data that does not parse.
      }
    }
    return undefined
  }

  touchedAt(id: string): number {
    return statSync(this.#pathPrefix + id, { throwIfNoEntry: false })?.mtimeMs ?? 0
  }

  /** PHP empties the file and then writes it, most often in one piece. What looks whole is most likely damaged. */
  patienceFor(bytes: Buffer): number {
    if (bytes.length === 0) return 250
    return isCutShort(bytes) ? 25 : 2
  }

  isGarbage(bytes: Buffer, modified: number): boolean {
    const idleMs = this.decode('', bytes)?.facts.rememberMs ?? this.#idleMs
    return modified + idleMs <= Date.now() && START.test(bytes.toString('latin1', 0, 64))
  }
}

function isCutShort(bytes: Buffer): boolean {
  const text = bytes.toString('latin1')
  if (/^[JP]/.test(text)) return !/[\]}]/.test(text.at(-1)!)
  const sealed = text.slice(1 + IV)
  return /^[EF]/.test(text) && (sealed === '' || sealed.length % 4 > 0 || Buffer.byteLength(sealed, 'base64') % IV > 0)
}

function decrypt(bytes: Buffer, key: KeyObject): Buffer {
  const decipher = createDecipheriv(CIPHER, key, bytes.subarray(1, 1 + IV))
  return Buffer.concat([decipher.update(bytes.toString('latin1', 1 + IV), 'base64'), decipher.final()])
}
