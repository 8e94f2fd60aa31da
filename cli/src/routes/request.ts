import { METHODS } from 'node:http'
import { CommandError } from '../errors.js'
import type { TrialRequest } from './job.js'

/** The request that `--match` and `--header` describe. */
export function readRequest(match: string | undefined, headerLines: readonly string[]): TrialRequest | undefined {
  if (match === undefined) {
    if (headerLines.length === 0) return undefined
    throw new CommandError("--header belongs to a request. Add one, as in --match 'GET /users/7'.")
  }

  const [, word = 'GET', host, path] = /^(?:([\w-]+)\s+)?(?:https?:\/\/([^/?#]+))?(\/.*)?$/i.exec(match.trim()) ?? []
  if (host === undefined && path === undefined)
    throw new CommandError(`--match takes a method and a path, in quotes, as in 'GET /users/7', not "${match}".`)
  const method = word.toUpperCase()
  if (!METHODS.includes(method))
    throw new CommandError(`"${word}" is no HTTP method. Write one such as GET, as in --match 'GET /users/7'.`)

  // A client encodes these before it sends them.
  const url = (path ?? '/').replace(/[^!-~]+/g, encodeURIComponent)
  return { method, url, headers: { ...(host && { host }), ...Object.fromEntries(headerLines.map(readHeader)) } }
}

function readHeader(line: string): [string, string] {
  const [, name, value = ''] = /^([\w-]+):(.*)$/.exec(line) ?? []
  if (name === undefined) throw new CommandError(`--header takes 'Name: value', in quotes, not "${line}".`)
  return [name.toLowerCase(), value.trim()]
}
