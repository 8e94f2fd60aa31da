// Which paths a template's name can stand for. A path counts from a views folder, and never leads out of it.
import { posix } from 'node:path'
import { BadName } from './errors.js'

const OUTSIDE = /^[/\\]|^[a-z]:|(?:^|[/\\])\.\.(?:[/\\]|$)/i
/** The `/`, `./` or `../../` that a name may begin with, and the rest of it. */
const START = /^(\/|(?:\.\.?\/)*)(.*)$/s

export function isSafeName(name: unknown): name is string {
  return typeof name === 'string' && name !== '' && !name.includes('\0') && !OUTSIDE.test(name)
}

/** A page's name may come from a request, so it only ever names a file that has the templates' extension. */
export function pathOfPage(name: string, extension: string): string {
  if (!isSafeName(name)) throw new BadName(name)
  return name.endsWith(extension) ? name : name + extension
}

/** The paths to try, in order, for a name in a template that lies in the subfolder `beside`. */
export function pathsFrom(beside: string, name: string, extension: string): string[] {
  const [, start = '', rest] = (typeof name === 'string' && START.exec(name)) || []
  if (!isSafeName(rest)) throw new BadName(name)
  const near = posix.join(beside, start, rest)
  if (!isSafeName(near)) throw new BadName(name)

  const places = start === '' ? [rest, near] : start === '/' ? [rest] : start.includes('..') ? [near] : [near, rest]
  return [...new Set(places)].flatMap((path) => {
    if (path.endsWith(extension)) return [path]
    return posix.basename(path).startsWith('.') ? [path + extension] : [path + extension, path]
  })
}
