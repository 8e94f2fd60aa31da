import { badArgument } from '../base/errors.js'
import { toFunction, type Callable } from './callable.js'

export type Handler = (ctx: unknown, error: Error) => unknown
type ErrorClass = abstract new (...args: never[]) => unknown

/** What `onError` has registered. A later handler for the same match replaces the earlier one. */
export class ErrorHandlers {
  readonly #byClass = new Map<ErrorClass, Handler>()
  readonly #byStatus = new Map<number, Handler>()
  #catchAll: Handler | undefined

  /** @param args As `onError` takes them: `[match], handler`. */
  add(args: readonly unknown[]): void {
    const match = args.length > 1 ? (args[0] ?? null) : undefined
    const handler = toFunction(args.at(-1) as Callable<Handler>, 'An error handler')
    if (match === undefined) this.#catchAll = handler
    for (const one of match === undefined ? [] : [match].flat()) {
      if (typeof one === 'function' && one.prototype !== undefined) this.#byClass.set(one as ErrorClass, handler)
      else if (isErrorStatus(one)) this.#byStatus.set(one, handler)
      else
        throw badArgument('What onError() matches', 'a status from 400 to 599, an error class, or a list of them', one)
    }
  }

  /** The handler of the error's nearest class; failing that, of its status. */
  forError(error: Error, status: number): Handler | undefined {
    let nearest: ErrorClass | undefined
    for (const Class of this.#byClass.keys()) {
      if (error instanceof Class && (nearest === undefined || Class.prototype instanceof nearest)) nearest = Class
    }
    return nearest === undefined ? this.forStatus(status) : this.#byClass.get(nearest)
  }

  forStatus(status: number): Handler | undefined {
    return this.#byStatus.get(status) ?? this.#catchAll
  }
}

export function isErrorStatus(status: unknown): status is number {
  return Number.isInteger(status) && (status as number) >= 400 && (status as number) <= 599
}
