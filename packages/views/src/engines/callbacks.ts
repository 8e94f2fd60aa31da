// Between Nunjucks's callbacks and markup that may be a promise.
import type { Markup } from './engine.js'

export type Callback<Result = string> = (error: unknown, result?: Result) => void

/** The first outcome that `work` reports: as text if it comes at once, and as a promise otherwise. */
export function fromCallback(work: (done: Callback) => void): Markup {
  let outcome: { error: unknown; markup: string } | undefined
  let report: Callback = (error, markup) => void (outcome ??= { error, markup: markup! })
  work((error, markup) => report(error, markup))
  if (outcome === undefined)
    return new Promise((resolve, reject) => (report = (error, markup) => (error ? reject(error) : resolve(markup!))))
  if (outcome.error) throw outcome.error
  return outcome.markup
}

/**
 * Tells the callback what `produce` gives, after `produce` has returned. The rest of a template runs in that callback,
 * and its errors would otherwise be taken for those of the block or include before it.
 */
export function toCallback(produce: () => Markup, callback: Callback): void {
  let markup: Markup
  try {
    markup = produce()
  } catch (error) {
    return callback(error)
  }
  if (typeof markup === 'string') callback(null, markup)
  else markup.then((text) => callback(null, text)).catch(callback)
}
