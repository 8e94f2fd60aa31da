import { resolve } from 'node:path'
import { badArgument } from './arguments.js'
import { BadUrl, ConnectionFailed, reasonOf, warn } from './errors.js'

export type Target = { dialect: 'sqlite'; path: string } | { dialect: 'postgres' | 'mysql'; url: URL }

/** Stands in for the host of `user@/name`, which drivers take for a local socket and `URL` refuses. */
export const NO_HOST = 'no-host.invalid'

export const IN_MEMORY = ':memory:'

const SERVERS = new Map<string, 'postgres' | 'mysql'>([
  ['postgres:', 'postgres'],
  ['postgresql:', 'postgres'],
  ['mysql:', 'mysql'],
  ['mariadb:', 'mysql'],
])

export function readTarget(text: unknown): Target {
  if (typeof text !== 'string') throw badArgument('The database URL', 'a string such as "sqlite:blog.db"', text)
  const path = /^sqlite:(?:\/\/)?(.*)$/is.exec(text)?.[1]
  if (path === '') throw new BadUrl('names no file. Write "sqlite:blog.db" or "sqlite::memory:"')
  // An absolute path outlasts chdir(), and libsql cannot take it for the address of a server.
  if (path !== undefined) return { dialect: 'sqlite', path: path === IN_MEMORY ? path : resolve(path) }

  const dialect = SERVERS.get(/^\w+:(?=\/\/)/.exec(text)?.[0].toLowerCase() ?? '')
  if (dialect === undefined) throw new BadUrl('must start with "sqlite:", "postgres://" or "mysql://"')
  const whole = text.replace(/^(\w+:\/\/[^/?#]*@)(?=[/?]|:\d+(?:[/?]|$)|$)/, `$1${NO_HOST}`)
  const url = URL.canParse(whole) ? new URL(whole) : undefined
  // A later "@" means that part of a password was read as the host or the port, which an error would then show.
  if (url === undefined || url.hash || (url.pathname + url.search).includes('@') || !decodes(url)) {
    throw new BadUrl('is not valid. Encode its user name and password with encodeURIComponent()')
  }
  return { dialect, url }
}

function decodes(url: URL): boolean {
  try {
    for (const part of [url.username, url.password, url.hostname, url.pathname]) decodeURIComponent(part)
    return true
  } catch {
    return false
  }
}

/** Leaves the driver's error out, since nothing says what its properties hold. */
export function connectionError(error: unknown, url: URL): Error {
  const secrets = [url.password, decodeURIComponent(url.password), url.searchParams.get('password')]
  let reason = reasonOf(error)
  for (const secret of secrets) if (secret) reason = reason.replaceAll(secret, '***')
  return new ConnectionFailed(reason)
}

export function warnOverridden(option: string, reason: string): void {
  warn('FLIGHT_DB_URL_OPTION', `The option "${option}" of the database URL has no effect: ${reason}.`)
}
