import { BadCallback } from '../base/errors.js'

export const JAVASCRIPT = 'application/javascript; charset=utf-8'

const CALLBACK = /^[A-Za-z_$][\w$]*(?:\.[A-Za-z_$][\w$]*|\[\d+\])*$/

/** The callback's name from the query. It becomes code, so it may be nothing but a name. */
export function callbackName(query: Readonly<Record<string, unknown>>, parameter: string): string {
  const name = query[parameter]
  if (typeof name === 'string' && name.length <= 128 && CALLBACK.test(name)) return name
  throw new BadCallback(parameter)
}

/** Older engines take these two characters, which JSON allows in a string, for line breaks. */
export function padded(callback: string, json: string): string {
  return `${callback}(${json.replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029')});`
}
