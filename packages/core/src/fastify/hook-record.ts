// A pass keeps its request, so most of the next route's hooks have run on it already. Running them all again would reset
// what plugins keep on the request; running none would skip a guard that decides by the route. So on a request that
// could pass, we record what each hook reads of the route and what it writes to the request.
import type { FastifyRequest } from 'fastify'
import { includesHook, type EarlyHook } from './hooks.js'
import type { Done } from './internals.js'
import { isPluginState, isRateLimitMark, retire } from './neighbours.js'

type Fields = Record<string | symbol, unknown>

/** Something that differs between routes: `params`, `query`, `body`, `server`, a route option, or a key of `config`. */
export type Reading = readonly [part: 'request' | 'options' | 'config', key: string | symbol | undefined]

/** One call of a hook. */
interface Run {
  readonly hook: EarlyHook
  /** The request's own properties when it began, and when it ended. */
  readonly before: Fields
  after: Fields
  readings: Reading[] | undefined
}

export class HookRecord {
  /** Makes Fastify take the request on from the end of its `onRequest` hooks. Each pass calls it once more. */
  resume: Done | undefined = undefined
  /** Gives the body again, for the `preParsing` hooks of a route that is passed to. */
  replay: (() => unknown) | undefined = undefined
  // The request's accessors keep these here, where no snapshot takes them for a hook's work.
  params: unknown = undefined
  query: unknown = undefined
  body: unknown = undefined

  private readonly request: Fields
  /** The runs that count for the current route, in order. */
  private runs: Run[] = []
  /** After a pass: the earlier route's runs that still hold, and that the new route has yet to reach. */
  private standing: Run[] = []
  /** After a pass: the hooks that ran for the earlier route. */
  private earlier: readonly EarlyHook[] | undefined = undefined
  private current: Run | undefined = undefined

  constructor(request: object) {
    this.request = request as Fields
  }

  get isInHook(): boolean {
    return this.current !== undefined
  }

  noteReading(reading: Reading): void {
    if (this.current !== undefined) (this.current.readings ??= []).push(reading)
  }

  /** Begins a hook. `false` if its run for an earlier route still holds, so that it must be skipped. */
  enter(hook: EarlyHook): boolean {
    const ended = this.close()
    const next = this.standing[0]
    if (next !== undefined) {
      if (next.hook.source === hook.source && next.hook.stage === hook.stage) {
        this.runs.push(this.standing.shift()!)
        return false
      }
      // The later hooks may build on what this one does, in ways that leave no trace on the request.
      if (!hook.addedByPlugin) this.forgetFrom(0)
    }
    const before = (next === undefined && ended) || { ...this.request }
    this.runs.push((this.current = { hook, before, after: before, readings: undefined }))
    return true
  }

  /** Ends the hook that is running, if one is, and gives the request's properties as it left them. */
  close(): Fields | undefined {
    const run = this.current
    if (run === undefined) return undefined
    this.current = undefined
    run.after = { ...this.request }
    if (this.earlier === undefined) return run.after

    if (includesHook(this.earlier, run.hook)) this.keepPluginState(run)
    if (writesOf(run).length > 0) this.forgetFrom(0)
    return undefined
  }

  /**
   * Readies the record for the next route. A run holds for that route unless it, or one before it, does not.
   *
   * @param differs Whether a reading would now give something else.
   * @param mustRepeat Whether a hook must run again whatever it read.
   */
  pass(
    hooks: readonly EarlyHook[],
    differs: (reading: Reading) => boolean,
    mustRepeat: (hook: EarlyHook) => boolean,
  ): void {
    this.close()
    const isKept = (run: Run): boolean => includesHook(hooks, run.hook)
    const isStale = (run: Run): boolean => run.readings?.some(differs) === true
    const runs = [...this.runs, ...this.standing]
    this.earlier = runs.map((run) => run.hook)
    this.standing = runs.filter((run) => isKept(run) || !run.hook.addedByPlugin || writesOf(run).length > 0)
    this.runs = []
    const first = this.standing.findIndex((run) => !isKept(run) || isStale(run) || mustRepeat(run.hook))
    if (first !== -1) this.forgetFrom(first)
  }

  /** Takes back what runs wrote, or a mark such as `request.isPublic` would open the next route too. */
  private forgetFrom(index: number): void {
    const { request } = this
    for (const run of this.standing.splice(index).toReversed()) {
      for (const key of writesOf(run)) {
        const value = run.after[key]
        if (request[key] !== value || key === 'user' || isPluginState(key, value)) continue
        retire(key, value)
        if (key in run.before) request[key] = run.before[key]
        else delete request[key]
      }
    }
  }

  /** A session plugin's hook that runs again loads the session anew, without what the earlier route has put in it. */
  private keepPluginState(run: Run): void {
    for (const key of writesOf(run)) {
      if (isPluginState(key, run.before[key])) this.request[key] = run.after[key] = run.before[key]
      else retire(key, run.before[key])
    }
  }
}

/** The keys that a run set, apart from those that Fastify makes when they are first asked for. */
function writesOf({ before, after }: Run): (string | symbol)[] {
  return Reflect.ownKeys(after).filter((key) => !Object.is(after[key], before[key]) && !isBookkeeping(key))
}

function isBookkeeping(key: string | symbol): boolean {
  return typeof key === 'symbol' && (isRateLimitMark(key) || /^(?:fastify|flight)\./.test(key.description ?? ''))
}

export const kRecord = Symbol('flight.hookRecord')

/** `undefined` for a request that has no route to pass to, or only ones with no hooks to run. */
export function recordOf(request: FastifyRequest): HookRecord | undefined {
  return (request as { [kRecord]?: HookRecord })[kRecord]
}
