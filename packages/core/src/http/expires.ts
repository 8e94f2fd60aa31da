import { types } from 'node:util'
import { badArgument } from '../base/errors.js'

/** A date, a Unix time in seconds, or text: a date, or a span from now such as `'+1 hour 30 minutes'`. */
export type Time = Date | number | string

const SECONDS: Record<string, number> = {
  sec: 1,
  second: 1,
  min: 60,
  minute: 60,
  hour: 3600,
  day: 86_400,
  week: 604_800,
}
const SPAN = /\s*([+-]?)\s*(\d+)\s*(sec(?:ond)?|min(?:ute)?|hour|day|week|month|year)s?\b\s*/giy
/** As seconds this is the year 5138, so a larger number is surely milliseconds. */
const LAST_SECOND = 1e11

/** Whole seconds since 1970, which is all that HTTP dates can hold. */
export function toUnixTime(time: Time, what: string, now = Date.now()): number {
  const seconds =
    typeof time === 'number' ? time : (typeof time === 'string' ? readText(time, now) : Number(time)) / 1000
  const known = typeof time === 'number' || typeof time === 'string' || types.isDate(time)
  if (known && Math.abs(seconds) < LAST_SECOND) return Math.floor(seconds)
  throw badArgument(what, 'a date, a Unix time in seconds, or a span such as "+5 minutes"', time)
}

function readText(written: string, now: number): number {
  if (written.trim().toLowerCase() === 'now') return now
  const text = written.replace(/^\s*now\b/i, '')
  const spans = [...text.matchAll(SPAN)]
  if (spans.length === 0 || spans.map(([span]) => span).join('') !== text) {
    // Date.parse would make a date of nearly anything with a number in it.
    return /\d{4}/.test(text) && /\D/.test(text) ? Date.parse(text) : Number.NaN
  }

  const date = new Date(now)
  for (const [, sign, digits, written] of spans) {
    const count = Number(sign! + digits!)
    const unit = written!.toLowerCase()
    if (unit in SECONDS) date.setTime(date.getTime() + count * SECONDS[unit]! * 1000)
    else date.setUTCMonth(date.getUTCMonth() + count * (unit === 'year' ? 12 : 1))
  }
  return date.getTime()
}

export function httpDate(seconds: number): string {
  return new Date(seconds * 1000).toUTCString()
}

/** The headers that let a response be cached until a time, or not at all. */
export function cacheHeaders(until: Time | false): Record<string, string> {
  if (until === false) {
    return {
      'cache-control': 'no-store, no-cache, must-revalidate, max-age=0',
      expires: httpDate(0),
      pragma: 'no-cache',
    }
  }
  const now = Date.now()
  const expires = toUnixTime(until, 'The time given to cache()', now)
  return { 'cache-control': `max-age=${Math.max(expires - Math.floor(now / 1000), 0)}`, expires: httpDate(expires) }
}
