import { BadCall, BadOption } from './errors.js'

/** Seconds, or text such as `'15m'` or `'7 days'`. */
export type Duration = number | string

export type Rule = readonly [test: (value: unknown) => boolean, expected: string]

const UNITS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800, y: 31_557_600 }
const DURATION =
  /^(-?\d+(?:\.\d+)?) ?(?:(s)(?:ec(?:ond)?s?)?|(m)(?:in(?:ute)?s?)?|(h)(?:ours?|rs?)?|(d)(?:ays?)?|(w)(?:eeks?)?|(y)(?:ears?)?)?$/

/** `NaN` for anything but a duration. Digits alone are seconds, as they come from an environment variable. */
export function toSeconds(duration: unknown): number {
  if (typeof duration === 'number') return Number.isFinite(duration) ? duration : Number.NaN
  const [, count, ...units] = (typeof duration === 'string' && DURATION.exec(duration.trim().toLowerCase())) || []
  return Number(count) * UNITS[units.find(Boolean) ?? 's']!
}

const isText = (value: unknown): boolean => typeof value === 'string' && value !== ''

export const ANY: Rule = [() => true, '']
export const BOOLEAN: Rule = [(value) => typeof value === 'boolean', 'true or false']
export const FUNCTION: Rule = [(value) => typeof value === 'function', 'a function']
export const TEXT: Rule = [isText, 'a string']
export const TEXTS: Rule = [
  (value) => [value].flat().length > 0 && [value].flat().every(isText),
  'a string or a list of strings',
]
export const OFFSET: Rule = [(value) => !Number.isNaN(toSeconds(value)), "seconds, or text such as '15m'"]
export const SPAN: Rule = [(value) => toSeconds(value) >= 0, "seconds, or text such as '15m'"]
export const LIFETIME: Rule = [(value) => toSeconds(value) > 0, "seconds above 0, or text such as '15m'"]

/** Refuses unknown and ill-typed options. It never shows a value, which may be a key. */
export function checkOptions<Options extends object>(options: Options, rules: Record<keyof Options, Rule>): void {
  // A promise or a Map has no entries to check, and would pass for no options at all.
  if (typeof options !== 'object' || options === null || Symbol.iterator in options || isThenable(options))
    throw new BadOption('options', 'must be a plain object')
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name))
      throw new BadOption(name, `does not exist. The options are ${Object.keys(rules).join(', ')}`)
    const [test, expected] = rules[name as keyof Options]
    if (value !== undefined && !test(value)) throw new BadOption(name, `must be ${expected}`)
  }
}

export function refuseExtra(call: string, extra: readonly unknown[]): void {
  if (extra.some((argument) => argument !== undefined))
    throw new BadCall(`${call} was given more arguments than it takes`)
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as { then?: unknown }).then === 'function'
}
