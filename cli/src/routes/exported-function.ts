import { createRequire } from 'node:module'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { inspect } from 'node:util'
import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import { codeOf, CommandError, messageOf } from '../errors.js'
import { ownFolder } from '../own-package.js'
import type { Job } from './job.js'
import { hasFlight, type Application, type Observer } from './observer.js'

export type ExportedFunction = (...args: unknown[]) => unknown

/** fastify-plugin sets this on a plugin. */
const kPluginMeta = Symbol.for('plugin-meta')

/**
 * The application of a function that either builds one or is a plugin. `(options)` and `(fastify)` look the same, so
 * a function that may be either is first called to see whether it makes an application.
 */
export async function applicationFrom(
  exported: ExportedFunction,
  name: string,
  job: Job,
  observer: Observer,
): Promise<Application> {
  const title = name === 'default' ? `The function that ${job.label} exports` : `${name}() of ${job.label}`
  const takesArguments = exported.length > 0
  const attempts: string[] = []

  if (!(kPluginMeta in exported) && exported.length < 3) {
    const before = observer.applications.length
    try {
      const result = await (takesArguments ? exported({}) : exported())
      const made = observer.applications.slice(before)
      const application =
        observer.applications.find(({ fastify }) => fastify === result) ?? made.find(hasFlight) ?? made[0]
      // A helper may be all that a module exports, beside the application that it has made.
      const found = application ?? observer.applications.at(-1)
      if (found !== undefined) {
        await found.fastify.ready()
        return found
      }
    } catch (error) {
      if (!takesArguments) throw error
      if (observer.applications.length > before) throw needsMore(title, [`Called with {}: ${inspect(error)}`])
      attempts.push(`Called with {}: ${messageOf(error)}`)
    }
    if (!takesArguments) throw new CommandError(`${title} makes no Fastify application. Have it return one.`)
  }

  try {
    return await hostPlugin(exported as FastifyPluginAsync, job, observer)
  } catch (error) {
    if (error instanceof CommandError) throw error
    throw needsMore(title, [...attempts, `Registered as a plugin: ${inspect(error)}`])
  }
}

function needsMore(title: string, attempts: readonly string[]): CommandError {
  const fix =
    'If it needs arguments or other plugins, give the module that supplies them, such as the one that listens.'
  return new CommandError(`${title} failed. ${fix}\n\n${attempts.join('\n')}`)
}

/** A plugin may count on the core being there, or register it itself. */
async function hostPlugin(plugin: FastifyPluginAsync, job: Job, observer: Observer): Promise<Application> {
  const Fastify = await importBeside<() => FastifyInstance>(job, ['fastify'])
  const ownCore = join(ownFolder, 'packages', 'core', 'dist', 'index.js')
  const flight = await importBeside<FastifyPluginAsync>(job, ['fastify-flight', '@fastify-flight/core', ownCore])

  async function host(plugins: readonly FastifyPluginAsync[]): Promise<Application> {
    const fastify = Fastify()
    const application = observer.applications.at(-1)!
    for (const one of plugins) void fastify.register(one)
    await fastify.ready()
    return application
  }
  try {
    return await host([flight, plugin])
  } catch (error) {
    if (codeOf(error) !== 'FLIGHT_DECORATOR_CLASH') throw error
    return host([plugin])
  }
}

/** The default export of the first of these packages that the module could import. */
async function importBeside<Default>({ file, label }: Job, names: readonly string[]): Promise<Default> {
  const require = createRequire(file)
  for (const name of names) {
    let path: string
    try {
      path = require.resolve(name)
    } catch {
      continue
    }
    const loaded = ((await import(pathToFileURL(path).href)) as { default: Default & { default?: Default } }).default
    return loaded.default ?? loaded
  }
  throw new CommandError(`${names[0]} is not installed where ${label} is. Run "npm install ${names[0]}" there.`)
}
