import { applyEdits, type Edits } from '../draft.js'
import type { Facts, SessionRecord } from '../formats/format.js'
import { newTag } from '../owners/names.js'

/** A record as a request found it, or last wrote it. */
export interface Stored {
  readonly id: string
  readonly record: SessionRecord
}

/** What `setOwner` and `remember` have asked for. */
export type Ties = Pick<Facts, 'owner' | 'rememberMs'>

/** All that a request wants saved. */
export interface Changes {
  readonly edits: Edits
  readonly ties: Ties | undefined
}

/** Where applications on Flight keep their CSRF token. */
export const CSRF_KEY = 'csrf_token'
/** Where @fastify/passport keeps the user. */
const PASSPORT_KEY = 'passport'

export function applyChanges(record: SessionRecord, { edits, ties }: Changes): SessionRecord {
  const touched = Date.now()
  const values = applyEdits(record.values, edits)
  let facts = isLogout(edits, values) ? untied(record.facts) : record.facts
  if (ties?.owner !== undefined && ties.owner !== facts.owner)
    // One user's "remember me" is not the next user's.
    facts = { ...(facts.owner === undefined ? facts : untied(facts)), owner: ties.owner, tag: newTag() }
  if (ties?.rememberMs !== undefined) facts = { ...facts, rememberMs: ties.rememberMs }
  // PHP's files do not say when they began.
  return { created: record.created || touched, touched, values, facts }
}

export function changesTies(ties: Ties | undefined, { owner, rememberMs }: Facts): boolean {
  return ties !== undefined && ((ties.owner ?? owner) !== owner || (ties.rememberMs ?? rememberMs) !== rememberMs)
}

/** Whether the edits surely log the user out, given the values that remain. In doubt a session keeps its owner. */
export function isLogout({ cleared, revoked }: Edits, remaining: ReadonlyMap<string, string>): boolean {
  return (
    cleared || (revoked.size > 0 && remaining.size === 0) || (revoked.has(PASSPORT_KEY) && !remaining.has(PASSPORT_KEY))
  )
}

export function untied(facts: Facts): Facts {
  return { ...facts, owner: undefined, tag: undefined, rememberMs: undefined }
}

export function sameValues(first: ReadonlyMap<string, string>, second: ReadonlyMap<string, string>): boolean {
  return first.size === second.size && [...first].every(([key, text]) => second.get(key) === text)
}
