import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { CommandError } from '../errors.js'
import type { Job, Outcome, Report } from './job.js'

const STANDARD_ERROR = 2

/**
 * Loads the application in a process of its own. A logger writes straight to the file descriptor of standard output,
 * and only another process can be given a different one.
 */
export async function runJob(given: Omit<Job, 'outcomeFile'>, seconds: number): Promise<Report> {
  const scratch = mkdtempSync(join(tmpdir(), 'fastify-flight-routes-'))
  const job: Job = { ...given, outcomeFile: join(scratch, 'outcome.json') }
  const flags = [...process.execArgv, '--enable-source-maps', ...typeScriptFlags(job.file)]
  const child = spawn(process.execPath, [...flags, join(import.meta.dirname, 'child.js'), JSON.stringify(job)], {
    stdio: ['ignore', STANDARD_ERROR, STANDARD_ERROR],
  })

  let stopped: string | undefined
  function stop(reason: string): void {
    stopped = reason
    // The application may catch any other signal.
    child.kill('SIGKILL')
  }
  const late = `${job.label} was not ready after ${seconds} seconds. Start what it waits for, such as its database, or raise --timeout.`
  const timer = setTimeout(stop, seconds * 1000, late)
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop(`Stopped by ${signal}.`))

  try {
    const [status, signal] = (await once(child, 'exit')) as [number | null, string | null]
    if (!existsSync(job.outcomeFile)) {
      const early = `${job.label} ended the process (${signal ?? `status ${status}`}) before its application was ready.`
      throw new CommandError(stopped ?? `${early} Mend that, or give a module that only builds the application.`)
    }
    const outcome = JSON.parse(readFileSync(job.outcomeFile, 'utf8')) as Outcome
    if ('failure' in outcome) throw new CommandError(outcome.failure)
    return outcome.report
  } finally {
    clearTimeout(timer)
    rmSync(scratch, { recursive: true, force: true })
  }
}

/** Without tsx, the module is left to Node.js, which may strip types or have been given another loader. */
function typeScriptFlags(file: string): string[] {
  if (!/\.([cm]?ts|tsx)$/.test(file)) return []
  try {
    return ['--import', pathToFileURL(createRequire(file).resolve('tsx')).href]
  } catch {
    return []
  }
}
