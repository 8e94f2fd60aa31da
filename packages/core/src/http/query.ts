import { badArgument } from '../base/errors.js'
import { knownEntries } from '../base/settings.js'

export type QueryValue =
  | string
  | number
  | bigint
  | boolean
  | Date
  | null
  | undefined
  | readonly QueryValue[]
  | { readonly [name: string]: QueryValue }

export interface UrlOptions {
  /** Lists and objects are written with brackets, as `ctx.request.query` reads them. `null` and `undefined` are left out. */
  query?: Readonly<Record<string, QueryValue>> | URLSearchParams | undefined
}

/** The query with its `?`; empty if there is none. */
export function queryString(options: UrlOptions | undefined): string {
  if (options === undefined) return ''
  if (typeof options !== 'object' || options === null)
    throw badArgument('The options of getUrl()', 'an object', options)
  knownEntries(options, ['query'])
  const { query = {} } = options
  if (typeof query !== 'object' || query === null) throw badArgument('The option "query"', 'an object', query)
  const fields =
    query instanceof URLSearchParams
      ? [...query]
      : Object.entries(query).flatMap(([name, value]) => fieldsOf(name, value))
  return fields.length === 0 ? '' : `?${new URLSearchParams(fields).toString()}`
}

function fieldsOf(name: string, value: QueryValue): [string, string][] {
  if (value === null || value === undefined) return []
  if (value instanceof Date) return [[name, value.toISOString()]]
  if (typeof value === 'function' || typeof value === 'symbol')
    throw badArgument(`The query field "${name}"`, 'text, a number, a list or an object', value)
  if (typeof value !== 'object') return [[name, String(value)]]
  // Each "[]" begins a new item, so an item with several fields needs its index.
  const isFlatList = Array.isArray(value) && value.every((item) => typeof item !== 'object' || item instanceof Date)
  return Object.entries(value).flatMap(([key, item]) => fieldsOf(`${name}[${isFlatList ? '' : key}]`, item))
}
