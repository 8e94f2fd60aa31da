import { MustBeSync } from '../base/errors.js'
import type { Method } from './callable.js'

export interface Call {
  params: unknown[]
  output: unknown
  readonly ctx: unknown
}

export type Filter = (call: Call) => unknown

export interface Filters {
  readonly before: Filter[]
  readonly after: Filter[]
}

export interface FilterRules<This> {
  /** Whether filters get `this` as their `ctx`. */
  readonly inRequest: boolean
  /** For a method whose caller cannot wait: its name, to refuse promises by. */
  readonly synchronous?: string | undefined
  /** Ends a side early, like a filter that returns `false`. */
  readonly ended?: ((self: This, side: keyof Filters) => boolean) | undefined
  /** Whether the filters before the method are guards, so that an `Error` which one returns is thrown. */
  readonly guards?: boolean
}

/** The method between its filters; the method itself if it has none. */
export function withFilters<This>(method: Method<This>, filters: Filters, rules: FilterRules<This>): Method<This> {
  if (filters.before.length === 0 && filters.after.length === 0) return method

  /** Gives a promise only if a filter does. */
  function runSide(self: This, side: keyof Filters, call: Call, from: number): Promise<void> | undefined {
    const list = side === 'before' ? filters.before : filters.after
    for (let index = from; index < list.length && rules.ended?.(self, side) !== true; index++) {
      const filter = list[index]!
      const result = filter(call)
      if (result === undefined) continue
      if (stops(side, result)) break
      if (!(result instanceof Promise)) continue
      if (rules.synchronous !== undefined) void refusePromise(result, `A filter on "${rules.synchronous}"`)
      return result.then((value: unknown) => (stops(side, value) ? undefined : runSide(self, side, call, index + 1)))
    }
    return undefined
  }

  function stops(side: keyof Filters, result: unknown): boolean {
    if (rules.guards && side === 'before' && result instanceof Error) throw result
    return result === false
  }

  function invoke(self: This, call: Call): unknown {
    const output = method.apply(self, call.params)
    return output instanceof Promise ? output.then((value) => finish(self, call, value)) : finish(self, call, output)
  }

  function finish(self: This, call: Call, output: unknown): unknown {
    call.output = output
    return runSide(self, 'after', call, 0)?.then(() => call.output) ?? call.output
  }

  return function (...params) {
    const call: Call = { params, output: undefined, ctx: rules.inRequest ? this : undefined }
    return runSide(this, 'before', call, 0)?.then(() => invoke(this, call)) ?? invoke(this, call)
  }
}

export function refusePromise<T>(value: T, what: string): T {
  if (!(value instanceof Promise)) return value
  // The error below reports the mistake; a later rejection must not also end the process.
  value.catch(() => {})
  throw new MustBeSync(what)
}
