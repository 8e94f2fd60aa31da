import { inspect } from 'node:util'
import { codeOf, CommandError, messageOf } from '../errors.js'
import type { Job } from './job.js'

const NEEDS_TSX = 'Install tsx ("npm install --save-dev tsx"), or give the compiled file.'

/** The message for whatever was thrown while the application was loaded. */
export function explain(error: unknown, { file, label }: Job): string {
  if (error instanceof CommandError) return error.message
  if (/\.([cm]?ts|tsx)$/.test(file) && !process.execArgv.some((flag) => /\btsx\b/.test(flag)) && isSyntaxOrPath(error))
    return `Node.js cannot load ${label} by itself. ${NEEDS_TSX}\n\n${messageOf(error)}`
  return `${label} failed to start. It needs the same environment here as when it serves.\n\n${inspect(error)}`
}

/** Node.js 20 knows no TypeScript. Later versions refuse some of its syntax, and do not take "./a.js" for "./a.ts". */
function isSyntaxOrPath(error: unknown): boolean {
  const code = String(codeOf(error))
  if (code.endsWith('MODULE_NOT_FOUND')) return messageOf(error).startsWith('Cannot find module')
  return error instanceof SyntaxError || /UNKNOWN_FILE_EXTENSION|UNSUPPORTED_DIR_IMPORT|TYPE_STRIPPING/.test(code)
}
