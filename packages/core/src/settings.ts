import { badArgument, UnknownOption } from './errors.js'
import { didYouMean } from './nearest.js'

/** Bounds on what a client may send. Sizes are bytes. */
export interface Limits {
  /** The path as sent, without the query. Past it: 414. Default: 8 KiB. */
  pathLength: number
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
  limits?: Partial<Limits> | undefined
}

export interface Settings {
  baseUrl: string | undefined
  caseSensitive: boolean
  handleErrors: boolean
  logErrors: boolean
  debug: boolean
  limits: Limits
}

const DEFAULTS: Settings = {
  baseUrl: undefined,
  caseSensitive: false,
  handleErrors: true,
  logErrors: true,
  debug: false,
  limits: { pathLength: 8192 },
}

/** The variables that are another name for a setting. */
export const SETTING_VARIABLES: ReadonlyMap<string, keyof Settings> = new Map([
  ['flight.base_url', 'baseUrl'],
  ['flight.case_sensitive', 'caseSensitive'],
  ['flight.handle_errors', 'handleErrors'],
  ['flight.log_errors', 'logErrors'],
  ['flight.debug', 'debug'],
])

export function readSettings(options: FlightOptions): Settings {
  const settings = { ...DEFAULTS }
  for (const [name, value] of knownEntries(options, Object.keys(DEFAULTS))) {
    assignSetting(settings, name as keyof Settings, value, `The option "${name}"`)
  }
  return settings
}

export function assignSetting(settings: Settings, name: keyof Settings, value: unknown, what: string): void {
  if (name === 'limits') settings.limits = readLimits(value, what)
  else if (name === 'baseUrl') settings.baseUrl = readBaseUrl(value, what)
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

function readLimits(value: unknown, what: string): Limits {
  if (typeof value !== 'object' || value === null) throw badArgument(what, 'an object', value)
  const limits = { ...DEFAULTS.limits }
  for (const [name, limit] of knownEntries(value, Object.keys(limits), 'limits.')) {
    if (typeof limit !== 'number' || !(Number.isInteger(limit) || limit === Infinity) || limit < 0) {
      throw badArgument(`The option "limits.${name}"`, 'a whole number, 0 or more', limit)
    }
    limits[name as keyof Limits] = limit
  }
  return limits
}
