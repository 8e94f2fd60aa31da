import { hash, randomBytes } from 'node:crypto'
import { BadArgument } from '../errors.js'

/** What names a user. `7` and `'7'` are the same one. */
export type OwnerId = string | number | bigint

/** The owner as records hold it. */
export function ownerDigest(id: OwnerId, call: string): string {
  if (!(typeof id === 'bigint' || Number.isFinite(id) || (typeof id === 'string' && id !== '')))
    throw new BadArgument(call, "a user's id: a number, or a string that is not empty")
  return hash('sha256', `owner ${id}`, 'base64url')
}

export function newTag(): string {
  return randomBytes(16).toString('base64url')
}

/** A handle says whose list to look in, and which login. The dot keeps it from being taken for an id. */
export function toHandle(owner: string, tag: string): string {
  return `${owner}.${tag}`
}

export function parseHandle(text: string): { owner: string; tag: string } | undefined {
  const [, owner, tag] = /^([\w-]{43})\.([\w-]{22})$/.exec(text) ?? []
  return owner === undefined || tag === undefined ? undefined : { owner, tag }
}
