import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { HELP_OPTION, readArguments } from '../arguments.js'
import { CommandError } from '../errors.js'
import { formatReport } from './format.js'
import { readRequest } from './request.js'
import { runJob } from './run-job.js'

const HELP = `Usage: fastify-flight routes <module> [options]

Lists an application's routes in the order tried, with where each was declared.

The module may export a Fastify application, a function that builds one, or a Fastify plugin, or it
may call listen(). Its start-up code runs, but no port is opened. TypeScript is loaded with the
project's tsx, if it has one.

  --match 'GET /url'       Shows only the routes that would be tried, with their parameters
  --header 'Name: value'   A header of that request, such as Host. May be repeated.
  --json                   Prints JSON. Whatever the application prints goes to standard error.
  --export <name>          The export to use, if the module has several
  --timeout <seconds>      How long the application may take to get ready. Default: 30`

const OPTIONS = {
  ...HELP_OPTION,
  match: { type: 'string' },
  header: { type: 'string', multiple: true },
  json: { type: 'boolean' },
  export: { type: 'string' },
  timeout: { type: 'string', default: '30' },
} as const

export async function routesCommand(args: string[]): Promise<string> {
  const { values, positionals } = readArguments('routes', args, OPTIONS)
  if (values.help) return HELP
  const [label, ...surplus] = positionals
  if (!label) throw new CommandError('Give the module of your application, as in "fastify-flight routes src/app.ts".')
  if (surplus.length > 0) {
    const fix = 'Quote a request, as in --match \'GET /users/7\'. After "npm run routes", put -- before the options.'
    throw new CommandError(`Give one module, not also "${surplus.join(' ')}". ${fix}`)
  }
  const seconds = Number(values.timeout)
  if (!(seconds > 0 && seconds <= 86_400))
    throw new CommandError(`--timeout takes seconds, up to a day's, as in --timeout 60, not "${values.timeout}".`)

  const request = readRequest(values.match, values.header ?? [])
  const report = await runJob({ file: moduleFile(label), label, exportName: values.export, request }, seconds)
  return values.json ? JSON.stringify(report, null, 2) : formatReport(report)
}

function moduleFile(label: string): string {
  const file = resolve(label)
  if (isFile(file)) return file
  const stem = label.replace(/\.[cm]?[jt]s$|[\\/]+$/, '')
  const near = ['', '/app', '/server', '/index', '/src/app']
    .flatMap((name) => ['.ts', '.js', '.mjs', '.cjs'].map((extension) => stem + name + extension))
    .find(isFile)
  const fix = near
    ? `Did you mean ${near}?`
    : 'Give the file that builds your application. If it is compiled, build first.'
  throw new CommandError(`There is no file ${file}. ${fix}`)
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile()
  } catch {
    return false
  }
}
