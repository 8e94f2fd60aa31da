import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { TextDecoder } from 'node:util'
import { badArgument, UnknownOption } from './errors.js'
import { didYouMean } from './nearest.js'

/** Bounds on what a client may send. Sizes are bytes. */
export interface Limits {
  /** The path as sent, without the query. Past it: 414. Default: 8 KiB. */
  pathLength: number
  /** The fields of a form or a query. Past it: 400. Default: 1,000. */
  fields: number
  /** The levels of brackets in a field's name. Past it: 400. Default: 32. */
  depth: number
  /** One uploaded file. Past it: 413. Default: 10 MiB. */
  fileSize: number
  /** The number of uploaded files. Past it: 413. Default: 20. */
  files: number
  /** All uploaded files together. Past it: 413. Default: 50 MiB. */
  uploadSize: number
}

/** Options for `fastify.register(flight, options)`. */
export interface FlightOptions {
  /** Where a proxy serves the application, such as `/shop`. It prefixes `getUrl` and redirects; routing ignores it. */
  baseUrl?: string | undefined
  /** Whether letter case counts in a path. Default: `false`. */
  caseSensitive?: boolean | undefined
  /** `false` leaves errors to Fastify's error handler. Default: `true`. */
  handleErrors?: boolean | undefined
  /** Default: `true`. */
  logErrors?: boolean | undefined
  /** Whether a 5xx shows its message and stack. Default: `false`. */
  debug?: boolean | undefined
  /** Whether a POST may ask to be a PUT, PATCH or DELETE. Default: `true`. */
  methodOverride?: boolean | undefined
  /** Whether `currentContext()` works. Default: `false`. */
  ambient?: boolean | undefined
  /** For a form, query or text that names no charset and is not UTF-8; `false` refuses it. Default: `'windows-1252'`. */
  fallbackCharset?: string | false | undefined
  /** The folder in which uploads wait. Default: the system's temporary folder. */
  uploadPath?: string | undefined
  limits?: Partial<Limits> | undefined
}

export interface Settings {
  baseUrl: string | undefined
  caseSensitive: boolean
  handleErrors: boolean
  logErrors: boolean
  debug: boolean
  methodOverride: boolean
  ambient: boolean
  fallbackCharset: string | false
  uploadPath: string | undefined
  limits: Limits
}

const MIB = 1024 * 1024

const DEFAULTS: Settings = {
  baseUrl: undefined,
  caseSensitive: false,
  handleErrors: true,
  logErrors: true,
  debug: false,
  methodOverride: true,
  ambient: false,
  fallbackCharset: 'windows-1252',
  uploadPath: undefined,
  limits: { pathLength: 8192, fields: 1000, depth: 32, fileSize: 10 * MIB, files: 20, uploadSize: 50 * MIB },
}

/** The variables that are another name for a setting. */
export const SETTING_VARIABLES: ReadonlyMap<string, keyof Settings> = new Map([
  ['flight.base_url', 'baseUrl'],
  ['flight.case_sensitive', 'caseSensitive'],
  ['flight.handle_errors', 'handleErrors'],
  ['flight.log_errors', 'logErrors'],
  ['flight.debug', 'debug'],
  ['flight.allow_method_override', 'methodOverride'],
])

export function readSettings(options: FlightOptions): Settings {
  const settings = { ...DEFAULTS }
  for (const [name, value] of knownEntries(options, Object.keys(DEFAULTS))) {
    assignSetting(settings, name as keyof Settings, value, `The option "${name}"`)
  }
  return settings
}

export function assignSetting(settings: Settings, name: keyof Settings, value: unknown, what: string): void {
  if (name === 'limits')
    settings.limits = { ...DEFAULTS.limits, ...readLimits(value, what, Object.keys(DEFAULTS.limits)) }
  else if (name === 'baseUrl') settings.baseUrl = readBaseUrl(value, what)
  else if (name === 'fallbackCharset') settings.fallbackCharset = readCharset(value, what)
  else if (name === 'uploadPath') settings.uploadPath = readFolder(value, what)
  else if (typeof value === 'boolean') settings[name] = value
  else throw badArgument(what, 'true or false', value)
}

/** The options that are given, after refusing any that is not among `known`. */
export function knownEntries(options: object, known: readonly string[], prefix = ''): [string, unknown][] {
  const unknown = Object.keys(options).find((name) => !known.includes(name))
  if (unknown !== undefined) throw new UnknownOption(prefix + unknown, didYouMean(unknown, known), known.join(', '))
  return Object.entries(options).filter(([, value]) => value !== undefined)
}

function readBaseUrl(value: unknown, what: string): string | undefined {
  if (value === undefined || value === null) return undefined
  if (typeof value === 'string' && /^(?:$|\/(?!\/)|https?:\/\/[^/])[^?#]*$/i.test(value)) return value
  throw badArgument(what, 'a path such as "/shop" or a URL such as "https://example.com/shop"', value)
}

/** The base URL without its trailing slashes, ready to stand in front of a path. */
export function trimBase(baseUrl: string | undefined): string {
  return baseUrl === undefined ? '' : baseUrl.replace(/\/+$/, '')
}

export function isCharset(label: string): boolean {
  try {
    return new TextDecoder(label).encoding !== ''
  } catch {
    return false
  }
}

function readCharset(value: unknown, what: string): string | false {
  if (value === false || (typeof value === 'string' && isCharset(value))) return value
  throw badArgument(what, 'the name of a charset, such as "windows-1251", or false', value)
}

function readFolder(value: unknown, what: string): string {
  if (typeof value === 'string' && statSync(value, { throwIfNoEntry: false })?.isDirectory()) return resolve(value)
  throw badArgument(what, 'the path of a folder that exists', value)
}

function readLimits(value: unknown, what: string, names: readonly string[]): Partial<Limits> {
  if (typeof value !== 'object' || value === null) throw badArgument(what, 'an object', value)
  const limits = knownEntries(value, names, 'limits.')
  for (const [name, limit] of limits) {
    if (typeof limit !== 'number' || !(Number.isInteger(limit) || limit === Infinity) || limit < 0) {
      throw badArgument(`The option "limits.${name}"`, 'a whole number, 0 or more', limit)
    }
  }
  return Object.fromEntries(limits)
}

/** A route has no limit of its own on the path, which is read before the route is known. */
export function readRouteLimits(value: unknown, what: string): Partial<Limits> {
  const names = Object.keys(DEFAULTS.limits).filter((name) => name !== 'pathLength')
  return readLimits(value, what, names)
}
