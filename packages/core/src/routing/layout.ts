import { obtain } from '../base/obtain.js'
import type { Shape } from '../pattern/shape.js'
import type { Definition } from './definition.js'
import { paramsFactory, type ParamsFactory } from './params.js'

/**
 * All that a search needs to know of one form of a route. Forms that differ only in their literal segments share a
 * layout. In a large table it is then in the processor's cache, while the route's own objects are not.
 */
export interface Layout extends Pick<Definition, 'methods' | 'head'> {
  /** Each parameter's segment; `undefined` if the route takes an expression to match. */
  readonly positions: readonly number[] | undefined
  /** For each of this form's parameters, its place among the pattern's. */
  readonly places: readonly number[]
  /** How many parameters the pattern has. */
  readonly count: number
  /** For `request.params`, which has only this form's parameters, and for `ctx.params`, which has all. */
  readonly formParams: ParamsFactory
  readonly allParams: ParamsFactory
}

export class Layouts {
  readonly #known = new Map<string, Layout>()

  of({ pattern, methods, head }: Definition, shape: Shape): Layout {
    const { names } = pattern
    const positions = pattern.plain ? shape.positions : undefined
    // A RegExp's groups are in no form.
    const formNames = pattern.shapes.length === 1 || !pattern.nodes ? names : shape.names
    const places = shape.names.map((name) => names.indexOf(name))
    return obtain(this.#known, JSON.stringify([methods, head, positions, places, names, formNames]), () => ({
      methods,
      head,
      positions,
      places,
      count: names.length,
      formParams: paramsFactory(names, formNames),
      allParams: paramsFactory(names),
    }))
  }
}
