import { randomBytes } from 'node:crypto'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { BadOption } from './errors.js'
import type { SessionStore } from './stores/store.js'

// Not derived from @fastify/cookie's types: importing those declares `reply.setCookie`, which this plugin does not add.
/** The cookie's name, and the options of @fastify/cookie. */
export interface CookieOptions {
  /** Default: `flight_session`. */
  name?: string | undefined
  domain?: string | undefined
  path?: string | undefined
  expires?: Date | undefined
  maxAge?: number | undefined
  httpOnly?: boolean | undefined
  secure?: boolean | 'auto' | undefined
  sameSite?: 'lax' | 'none' | 'strict' | boolean | undefined
  partitioned?: boolean | undefined
  priority?: 'low' | 'medium' | 'high' | undefined
  signed?: boolean | undefined
  encode?(value: string): string
}

/** Options for `fastify.register(session, options)`. Times are seconds. */
export interface SessionOptions {
  /** The folder for the files. Default: `flight_sessions` in the system's temporary folder. */
  savePath?: string | undefined
  /** What the names of records start with. Default: `sess_`. */
  prefix?: string | undefined
  /** At least 32 bytes. With a list, the first key writes and all of them read. */
  encryptionKey?: string | Uint8Array | readonly (string | Uint8Array)[] | undefined
  /** `false` saves changed values only at `commit()`. Default: `true`. */
  autoCommit?: boolean | undefined
  /** `false` loads the session only at `await session.start()`. Default: `true`. */
  startSession?: boolean | undefined
  /** Gives every request the same session, with no cookie. For tests only. Default: `false`. */
  testMode?: boolean | undefined
  /** The id in test mode. Default: a random one. */
  testSessionId?: string | undefined
  /** `'structured'` keeps Date, Map, Set, BigInt and Buffer. `'php'` is for the `'flight'` format. Default: `'json'`. */
  serialization?: 'json' | 'structured' | 'php' | undefined
  /** `'flight'` reads and writes the files of flightphp/session. Default: `'native'`. */
  format?: 'native' | 'flight' | undefined
  /** Default: HttpOnly, SameSite=Lax, and Secure over HTTPS. */
  cookie?: CookieOptions | undefined
  /** `false` leaves `Vary` and `Cache-Control` alone on responses that used their session. Default: `true`. */
  cacheControl?: boolean | undefined
  /** How long a session lasts unused. Default: 2 hours. */
  idleTimeout?: number | undefined
  /** How long a session lasts at most. Default: 30 days. */
  absoluteTimeout?: number | undefined
  /** The bytes of a session's keys and serialized values. Default: 1 MiB. */
  maxSize?: number | undefined
  /** About how much memory decrypted records may take, in bytes; `0` keeps none. Default: 64 MiB. */
  cacheBytes?: number | undefined
  /** Default: files in `savePath`. */
  store?: SessionStore | undefined
}

export interface Settings {
  readonly savePath: string
  readonly prefix: string
  readonly keys: readonly Buffer[]
  readonly autoCommit: boolean
  readonly startSession: boolean
  readonly testId: string | undefined
  readonly serialization: 'json' | 'structured' | 'php'
  readonly format: 'native' | 'flight'
  readonly cookie: CookieOptions
  readonly cacheControl: boolean
  readonly idleMs: number
  readonly absoluteMs: number
  readonly maxSize: number
  readonly cacheBytes: number
  readonly store: SessionStore | undefined
}

type Rule = readonly [test: (value: unknown) => boolean, expected: string]

const BOOLEAN: Rule = [(value) => typeof value === 'boolean', 'true or false']
const POSITIVE: Rule = [(value) => typeof value === 'number' && value > 0, 'a number above 0']
const isKey = (value: unknown): boolean =>
  (typeof value === 'string' || value instanceof Uint8Array) && value.length > 0
const text = (pattern: RegExp, expected: string): Rule => [
  (value) => typeof value === 'string' && pattern.test(value),
  expected,
]

const RULES: Record<keyof SessionOptions, Rule> = {
  savePath: text(/./, 'the path of a folder'),
  prefix: text(/^[^/\\\0]*$/, 'text without a slash'),
  encryptionKey: [
    (value) => [value].flat().length > 0 && [value].flat().every(isKey),
    'a string or a Buffer, or a list of them',
  ],
  autoCommit: BOOLEAN,
  startSession: BOOLEAN,
  testMode: BOOLEAN,
  testSessionId: text(/^[\w,-]+$/, 'made of letters, digits, "_", "-" and ","'),
  serialization: text(/^(?:json|structured|php)$/, "'json', 'structured' or 'php'"),
  format: text(/^(?:native|flight)$/, "'native' or 'flight'"),
  cookie: [(value) => typeof value === 'object' && value !== null, 'an object'],
  cacheControl: BOOLEAN,
  idleTimeout: POSITIVE,
  absoluteTimeout: POSITIVE,
  maxSize: POSITIVE,
  cacheBytes: [(value) => Number.isSafeInteger(value) && (value as number) >= 0, 'a whole number, 0 or more'],
  store: [
    (value) =>
      typeof (value as SessionStore | null)?.get === 'function' && typeof (value as SessionStore).swap === 'function',
    'an object with get() and swap(), such as redisStore(client)',
  ],
}

const COOKIE_OPTIONS: readonly (keyof CookieOptions)[] = [
  'name',
  'domain',
  'encode',
  'expires',
  'httpOnly',
  'maxAge',
  'partitioned',
  'path',
  'priority',
  'sameSite',
  'secure',
  'signed',
]

/** Keeps an endless timeout within what dates and stores can count. */
export const CENTURY = 100 * 365 * 86_400

export function readSettings(options: SessionOptions): Settings {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(RULES, name))
      throw new BadOption(name, `does not exist. The options are ${Object.keys(RULES).join(', ')}`)
    const [test, expected] = RULES[name as keyof SessionOptions]
    if (value !== undefined && !test(value)) throw new BadOption(name, `must be ${expected}`)
  }

  const { format = 'native', serialization = 'json', cookie = {}, store } = options
  const keys = [options.encryptionKey ?? []].flat().map((key) => Buffer.from(key))
  if (format === 'native') {
    if (keys.some((key) => key.length < 32))
      throw new BadOption('encryptionKey', 'must have at least 32 bytes. Make one with: openssl rand -base64 32')
    if (serialization === 'php') throw new BadOption('serialization', "can be 'php' only with format: 'flight'")
  } else {
    if (serialization === 'structured')
      throw new BadOption('serialization', "must be 'json' or 'php' with format: 'flight'")
    if (store !== undefined)
      throw new BadOption('store', "cannot be set with format: 'flight', which is a format of files")
  }

  return {
    savePath: resolve(options.savePath ?? join(tmpdir(), 'flight_sessions')),
    prefix: options.prefix ?? 'sess_',
    keys,
    autoCommit: options.autoCommit ?? true,
    startSession: options.startSession ?? true,
    testId: options.testMode ? (options.testSessionId ?? randomBytes(32).toString('hex')) : undefined,
    serialization,
    format,
    cookie: readCookieOptions(cookie),
    cacheControl: options.cacheControl ?? true,
    idleMs: Math.min(options.idleTimeout ?? 2 * 3600, CENTURY) * 1000,
    absoluteMs: format === 'flight' ? Infinity : Math.min(options.absoluteTimeout ?? 30 * 86_400, CENTURY) * 1000,
    maxSize: options.maxSize ?? 1024 * 1024,
    cacheBytes: options.cacheBytes ?? 64 * 1024 * 1024,
    store,
  }
}

/** Leaves out the options that have no value, so that they keep their defaults. */
function readCookieOptions(options: CookieOptions): CookieOptions {
  const given = Object.entries(options).filter(([, value]) => value !== undefined && value !== null)
  for (const name of Object.keys(options))
    if (!COOKIE_OPTIONS.includes(name as keyof CookieOptions))
      throw new BadOption(`cookie.${name}`, `does not exist. The cookie's options are ${COOKIE_OPTIONS.join(', ')}`)
  return Object.fromEntries(given)
}
