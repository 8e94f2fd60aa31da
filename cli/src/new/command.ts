import { mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join, relative, resolve } from 'node:path'
import { HELP_OPTION, readArguments } from '../arguments.js'
import { CommandError, messageOf } from '../errors.js'
import { ownFolder } from '../own-package.js'
import { fillFolder, refuseUnlessEmpty } from './folder.js'
import { projectFiles } from './project.js'
import { packOwnCopy } from './tarball.js'

const HELP = `Usage: fastify-flight new <folder>

Makes a TypeScript project with a page, a JSON route, a session, an SQLite database and a test.
The folder must be new or empty. Nothing is asked, and nothing is installed.`

export function newCommand(args: string[]): string {
  const { values, positionals } = readArguments('new', args, HELP_OPTION)
  if (values.help) return HELP
  const [given, ...surplus] = positionals
  if (!given) throw new CommandError('Give the folder to make, as in "fastify-flight new my-app".')
  if (surplus.length > 0)
    throw new CommandError(`Give one folder. If its name has spaces, quote it: ${quoted(positionals.join(' '))}`)

  const start = whereTyped()
  const folder = resolve(start, given)
  try {
    make(folder)
  } catch (error) {
    throw error instanceof CommandError ? error : new CommandError(`Could not make ${folder}. ${messageOf(error)}`)
  }

  const path = relative(start, folder)
  const shortest = path.length < folder.length ? path.replace(/^-/, './-') : folder
  const commands = [...(path === '' ? [] : [`cd ${quoted(shortest)}`]), 'npm install', 'npm run dev']
  return `Made a project in ${folder}. Next:\n\n  ${commands.join('\n  ')}\n\nIts README.md has the other commands.`
}

function make(folder: string): void {
  refuseUnlessEmpty(folder)
  // With a listener, a signal waits until this synchronous work has finished or been undone.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {})
  const scratch = mkdtempSync(join(tmpdir(), 'fastify-flight-new-'))
  try {
    fillFolder(folder, projectFiles(basename(folder), packOwnCopy(scratch)))
  } finally {
    rmSync(scratch, { recursive: true, force: true })
  }
}

/** `npm run new` moves to the root of the clone first, and keeps the folder that it came from in INIT_CWD. */
function whereTyped(): string {
  const { npm_lifecycle_event: script, INIT_CWD } = process.env
  return script === 'new' && INIT_CWD && realpathSync('.') === ownFolder ? INIT_CWD : process.cwd()
}

/** As a shell needs it. */
function quoted(path: string): string {
  if (process.platform === 'win32') return /^[\w.:\\/-]+$/.test(path) ? path : `"${path}"`
  return /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`
}
