import { once } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import { CommandError } from '../errors.js'
import { applicationFrom, type ExportedFunction } from './exported-function.js'
import type { Job } from './job.js'
import type { Application, Observer } from './observer.js'

type Exports = Record<string, unknown>

const USUAL_NAMES = ['default', 'buildApp', 'createApp', 'buildServer', 'createServer', 'build', 'app', 'server']
/** How long a module that exports an application, and keeps the process busy, may go on adding to it. */
const SETTLE_MILLISECONDS = 1000

/** Loads the module, and gives its application once that is ready. */
export function findApplication(job: Job, observer: Observer): Promise<Application> {
  const crashed = once(process, 'uncaughtException').then(([error]) => Promise.reject(error))
  return Promise.race([observer.started, crashed, stalled(job), fromExports(job, observer)])
}

async function fromExports(job: Job, observer: Observer): Promise<Application> {
  const exported = exportsOf((await import(pathToFileURL(job.file).href)) as Exports)
  const applicationOf = (value: unknown): Application | undefined =>
    observer.applications.find(({ fastify }) => fastify === value)
  const name = chooseExport(exported, job, (value) => applicationOf(value) !== undefined)
  const value = name === undefined ? undefined : exported[name]

  if (typeof value === 'function') return applicationFrom(value as ExportedFunction, name!, job, observer)
  if (value instanceof Promise) await value
  // Without top-level await, a module goes on setting up after its import has ended. If it then listens, `started` wins.
  else if (value === undefined) await idle()
  else await Promise.race([idle(), setTimeout(SETTLE_MILLISECONDS, undefined, { ref: false })])

  const application = applicationOf(value) ?? observer.applications.at(-1)
  if (application === undefined) throw noApplication(job, exported)
  await application.fastify.ready()
  return application
}

/** A CommonJS module's exports are the members of its default export. */
function exportsOf(imported: Exports): Exports {
  const { 'module.exports': _, __esModule, ...namespace } = imported
  const inner = namespace.default
  const isPlain = typeof inner === 'object' && inner !== null && Object.getPrototypeOf(inner) === Object.prototype
  // A Fastify instance is a plain object too.
  if (!isPlain || 'addHook' in inner) return namespace
  const { default: __, ...named } = namespace
  return { ...named, ...inner }
}

function chooseExport(exported: Exports, job: Job, isApplication: (value: unknown) => boolean): string | undefined {
  const names = Object.keys(exported)
  const usable = names.filter((name) => {
    const value = exported[name]
    return typeof value === 'function' || value instanceof Promise || isApplication(value)
  })
  if (job.exportName !== undefined) {
    if (usable.includes(job.exportName)) return job.exportName
    const fix = usable.length > 0 ? `Give --export one of: ${usable.join(', ')}.` : 'Leave --export out.'
    throw new CommandError(`${job.label} exports no application or function named "${job.exportName}". ${fix}`)
  }
  return (
    usable
      .toSorted((a, b) => Number(b === 'default') - Number(a === 'default'))
      .find((name) => isApplication(exported[name])) ??
    USUAL_NAMES.find((name) => usable.includes(name)) ??
    (usable.length === 1 ? usable[0] : undefined)
  )
}

function noApplication({ label }: Job, exported: Exports): CommandError {
  const functions = Object.keys(exported).filter((name) => typeof exported[name] === 'function')
  if (functions.length > 1)
    return new CommandError(`${label} exports several functions. Give --export one of: ${functions.join(', ')}.`)
  return new CommandError(
    `${label} makes no Fastify application. Export the application, a function that builds it, or a plugin.`,
  )
}

/** Resolves when the process has nothing left to do. */
async function idle(): Promise<void> {
  await once(process, 'beforeExit')
  // Node.js ends the process unless there is new work, and emits the event again only after that.
  setImmediate(() => {})
}

/** The first time that the process is idle may be the module's cue. The second time, nothing can happen any more. */
async function stalled({ label }: Job): Promise<never> {
  await idle()
  await idle()
  throw new CommandError(
    `${label} waits for a promise that never settles. Give a module that only builds the application.`,
  )
}
