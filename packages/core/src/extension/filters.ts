import { MustBeSync } from '../errors.js'
import { each, andThen } from '../eventually.js'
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
}

/** The method between its filters; the method itself if it has none. */
export function withFilters<This>(method: Method<This>, filters: Filters, rules: FilterRules<This>): Method<This> {
  if (filters.before.length === 0 && filters.after.length === 0) return method

  function runSide(self: This, side: keyof Filters, call: Call): unknown {
    return each(filters[side], (filter) => {
      if (rules.ended?.(self, side)) return false
      const result = filter(call)
      return rules.synchronous === undefined ? result : refusePromise(result, `A filter on "${rules.synchronous}"`)
    })
  }

  return function (...params) {
    const call: Call = { params, output: undefined, ctx: rules.inRequest ? this : undefined }
    return andThen(runSide(this, 'before', call), () =>
      andThen(method.apply(this, call.params), (output) => {
        call.output = output
        return andThen(runSide(this, 'after', call), () => call.output)
      }),
    )
  }
}

export function refusePromise<T>(value: T, what: string): T {
  if (!(value instanceof Promise)) return value
  // The error below reports the mistake; a later rejection must not also end the process.
  value.catch(() => {})
  throw new MustBeSync(what)
}
