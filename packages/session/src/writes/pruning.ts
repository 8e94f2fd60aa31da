// Ways to take from one id's values what another id has lost. Nothing here ever adds to a value, which is how an old id
// learns nothing.
import { isDeepStrictEqual } from 'node:util'
import { isOff, type Edits } from '../draft.js'
import type { ValueCodec } from '../formats/format.js'

type Values = ReadonlyMap<string, string>
/** Whether a part that has been changed to this is dropped, or keeps its old value. */
type Drops = (now: unknown) => boolean

/** The values without what the edits have deleted, also from inside an object or a list. */
export function withoutDeleted(values: Values, edits: Edits, codec: ValueCodec): Values {
  return mapValues(values, (key, text) => {
    if (edits.cleared || edits.revoked.has(key)) return undefined
    const changed = edits.assigned.has(key) ? undefined : edits.values.get(key)
    return changed === undefined ? text : pruneText(key, text, changed, codec, isOff)
  })
}

/** Whether `withoutDeleted` could find anything to do. */
export function mayDelete({ cleared, revoked, values, assigned }: Edits): boolean {
  return cleared || revoked.size > 0 || [...values].some(([key, text]) => text !== undefined && !assigned.has(key))
}

/** Those of the values, and those of their parts, that `others` holds too. */
export function inCommon(values: Values, others: Values, codec: ValueCodec): Values {
  return mapValues(values, (key, text) => {
    const other = others.get(key)
    return other === undefined ? undefined : pruneText(key, text, other, codec, () => true)
  })
}

export function mapValues(values: Values, map: (key: string, text: string) => string | undefined): Values {
  const mapped = new Map<string, string>()
  for (const [key, text] of values) {
    const next = map(key, text)
    if (next !== undefined) mapped.set(key, next)
  }
  return mapped
}

function pruneText(key: string, text: string, other: string, codec: ValueCodec, drops: Drops): string | undefined {
  if (text === other) return text
  const value = codec.decode(text)
  try {
    const pruned = prune(value, codec.decode(other), drops)
    if (pruned === undefined) return undefined
    return isDeepStrictEqual(pruned, value) ? text : codec.encode(key, pruned)
  } catch {
    // The value contains itself, or another serialization wrote it. Dropping all of it is the safe side.
    return undefined
  }
}

function prune(was: unknown, now: unknown, drops: Drops): unknown {
  if (isDeepStrictEqual(was, now)) return was
  if (Array.isArray(was) && Array.isArray(now)) return itemsStillIn(was, now)
  if (was instanceof Set && now instanceof Set) return new Set(itemsStillIn([...was], [...now]))
  if (was instanceof Map && now instanceof Map) return pruneEntries(was, now, drops)
  if (!isPlainObject(was) || !isPlainObject(now)) return drops(now) ? undefined : was
  const entries = pruneEntries(new Map(Object.entries(was)), new Map(Object.entries(now)), drops)
  return entries && Object.fromEntries(entries)
}

function pruneEntries<Key>(
  was: Map<Key, unknown>,
  now: Map<Key, unknown>,
  drops: Drops,
): Map<Key, unknown> | undefined {
  const kept = new Map<Key, unknown>()
  for (const [key, item] of was) {
    const pruned = prune(item, now.get(key), drops)
    if (pruned !== undefined) kept.set(key, pruned)
    // What two different users have in common is no user, so an object with a replaced part goes as a whole.
    else if (!isOff(now.get(key))) return undefined
  }
  return kept
}

function itemsStillIn(was: unknown[], now: unknown[]): unknown[] {
  return was.filter(
    (item, index) => isDeepStrictEqual(item, now[index]) || now.some((other) => isDeepStrictEqual(item, other)),
  )
}

function isPlainObject(value: unknown): value is object {
  return Object.prototype.toString.call(value) === '[object Object]'
}
