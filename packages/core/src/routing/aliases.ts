import { badArgument, UnknownAlias } from '../base/errors.js'
import { didYouMean } from '../base/nearest.js'
import { trimBase } from '../base/settings.js'
import { queryString, type UrlOptions } from '../http/query.js'
import { buildPath, type UrlParams } from '../pattern/build-url.js'
import { labelOf, type Definition } from './definition.js'

export class Aliases {
  readonly #routes = new Map<string, Definition>()
  readonly #warn: (message: string) => void

  constructor(warn: (message: string) => void) {
    this.#warn = warn
  }

  /** As in Flight, the first route to take an alias keeps it. */
  assign(route: Definition, alias: string): void {
    if (typeof alias !== 'string' || alias === '')
      throw badArgument(`The alias of "${labelOf(route)}"`, 'a string', alias)
    if (route.alias !== undefined && this.#routes.get(route.alias) === route) this.#routes.delete(route.alias)
    route.alias = alias

    const holder = this.#routes.get(alias)
    if (holder === undefined) this.#routes.set(alias, route)
    else if (holder.pattern.source !== route.pattern.source) {
      this.#warn(`Route "${labelOf(route)}" repeats the alias "${alias}", which stays with "${labelOf(holder)}"`)
    }
  }

  url(alias: string, params: UrlParams, options: UrlOptions | undefined, baseUrl: string | undefined): string {
    const route = this.#routes.get(alias)
    if (route === undefined) throw new UnknownAlias(alias, didYouMean(String(alias), this.#routes.keys()))
    return urlOf(route, params, options, baseUrl)
  }
}

export function urlOf(
  route: Definition,
  params: UrlParams,
  options: UrlOptions | undefined,
  baseUrl: string | undefined,
): string {
  // The forms come longest first, so the first that has all its values is the one that uses the most.
  const pattern =
    route.movedTo?.find(({ names }) => names.every((name) => (params[name] ?? '') !== '')) ??
    route.movedTo?.at(-1) ??
    route.pattern
  return trimBase(baseUrl) + buildPath(pattern, params) + queryString(options)
}
