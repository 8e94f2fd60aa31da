import { validateHeaderName, validateHeaderValue } from 'node:http'
import { badArgument } from '../base/errors.js'

export type HeaderValue = string | number | string[]
export type HeaderArguments = [name: string, value: HeaderValue] | [headers: Readonly<Record<string, HeaderValue>>]

/** Refuses a line break or another bad character where it is set, not when the response is written. */
export function checkHeader(name: string, value: HeaderValue): void {
  validateHeaderName(name)
  if (Array.isArray(value)) for (const item of value) validateHeaderValue(name, item)
  else validateHeaderValue(name, value as string)
}

export function isSendable(name: string, value: unknown): boolean {
  try {
    checkHeader(name, value as HeaderValue)
    return true
  } catch {
    return false
  }
}

/** The checked headers of a call with a name and a value, or with an object. */
export function headerEntries([first, value]: HeaderArguments): [string, HeaderValue][] {
  const entries: [string, HeaderValue][] = typeof first === 'string' ? [[first, value!]] : Object.entries(first)
  for (const entry of entries) checkHeader(...entry)
  return entries
}

export function checkStatus(status: number): number {
  if (Number.isInteger(status) && status >= 200 && status <= 599) return status
  throw badArgument('A status', 'a whole number from 200 to 599', status)
}

const lowerCase = (name: string | symbol): string | symbol => (typeof name === 'string' ? name.toLowerCase() : name)

const ANY_CASE: ProxyHandler<object> = {
  // What an object inherits, such as `hasOwnProperty`, keeps its capitals.
  get: (headers, name) => Reflect.get(headers, name in headers ? name : lowerCase(name)),
  has: (headers, name) => name in headers || lowerCase(name) in headers,
  getOwnPropertyDescriptor: (headers, name) =>
    Reflect.getOwnPropertyDescriptor(headers, name) ?? Reflect.getOwnPropertyDescriptor(headers, lowerCase(name)),
  set: (headers, name, value) => Reflect.set(headers, Object.hasOwn(headers, name) ? name : lowerCase(name), value),
  deleteProperty: (headers, name) =>
    Reflect.deleteProperty(headers, Object.hasOwn(headers, name) ? name : lowerCase(name)),
}

/** Headers whose names are in lower case, as an object that finds them under any case: `Authorization` too. */
export function inAnyCase<Headers extends object>(headers: Headers): Headers {
  return new Proxy<Headers>(headers, ANY_CASE)
}
