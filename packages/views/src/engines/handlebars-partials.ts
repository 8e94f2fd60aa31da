import { resolve, sep } from 'node:path'
import { BadOption } from '../errors.js'
import type { Frame } from '../frame.js'
import { isSafeName } from '../names.js'
import type { TemplateFile } from '../template-file.js'
import { findIn } from './peer.js'

/** A folder of partials. With a namespace, their names begin with that and a slash. */
export type PartialsDir = string | { readonly dir: string; readonly namespace?: string | undefined }

type Finder = (frame: Frame, name: string, from: string) => TemplateFile | undefined

/** Makes the function that finds the file for `{{> name}}`. */
export function partialFinder(partialsDir: PartialsDir | readonly PartialsDir[] | undefined): Finder {
  if (partialsDir === undefined) return findInViews
  // As in express-handlebars, a later folder overrides an earlier one.
  const sources = [partialsDir].flat().map(readSource).reverse()
  return (frame, name, from) => {
    for (const { folders, prefix } of isSafeName(name) && !name.startsWith('./') ? sources : []) {
      const file = name.startsWith(prefix) ? findIn(folders, frame, name.slice(prefix.length), from) : undefined
      if (file !== undefined) return file
    }
    const home = sources.find(({ folders }) => from.startsWith(folders[0] + sep))
    return (home && findIn(home.folders, frame, name, from)) ?? frame.render.library.find(name, from)
  }
}

function readSource(source: PartialsDir): { folders: string[]; prefix: string } {
  const { dir, namespace, ...others } = typeof source === 'string' ? { dir: source, namespace: undefined } : source
  if (typeof dir !== 'string' || Object.keys(others).length > 0)
    throw new BadOption('partialsDir', 'must be a folder, { dir, namespace }, or a list of those')
  return { folders: [resolve(dir)], prefix: namespace ? `${namespace}/` : '' }
}

/** The root comes first, then the folder `partials`, and then the template's own folder. */
function findInViews(frame: Frame, name: string, from: string): TemplateFile | undefined {
  const { library } = frame.render
  if (!isSafeName(name) || name.startsWith('./')) return library.find(name, from)
  const atRoot = library.find(name)
  // A page may have the name of a partial that it uses.
  if (atRoot !== undefined && !isRunning(frame, atRoot)) return atRoot
  return library.find(`partials/${name}`) ?? library.find(name, from)
}

function isRunning(frame: Frame | undefined, file: TemplateFile): boolean {
  return frame !== undefined && (frame.file.path === file.path || isRunning(frame.outer, file))
}
