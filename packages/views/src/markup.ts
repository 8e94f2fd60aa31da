import type { Markup } from './engines/engine.js'

/** Goes on with the text: at once if it is there, so that a render without promises stays synchronous. */
export function withText<Result>(markup: Markup, next: (text: string) => Result): Result | Promise<Awaited<Result>> {
  return typeof markup === 'string' ? next(markup) : (markup.then(next) as Promise<Awaited<Result>>)
}
