import { UnservableUrl } from '../base/errors.js'
import { patternsAt } from '../pattern/relocate.js'
import type { Shape } from '../pattern/shape.js'
import { labelOf, type Definition } from './definition.js'
import type { Endpoint, Mount } from './endpoint.js'

/**
 * The mounts for a Fastify route that an `onRoute` hook has given another URL or other methods, or has made as a copy.
 *
 * @param declared What Fastify was told before the hooks ran.
 */
export function movedMounts(
  route: Definition,
  shape: Shape,
  declared: { readonly url: string; readonly method: readonly string[] },
  endpoint: Endpoint,
): Mount[] {
  const { url, method } = endpoint.fastify.options
  const patterns = patternsAt(route.pattern, shape, declared.url, url)
  if (patterns === undefined) throw new UnservableUrl(labelOf(route), url)
  const keepsMethods = route.methods === undefined && String(method) === String(declared.method)

  return patterns.flatMap((pattern) => {
    // The handler still gets the parameters that it was written for, in their order.
    const places = route.pattern.names.slice(route.scopeParams).map((name) => pattern.names.indexOf(name))
    const changes: Partial<Definition> = {
      pattern,
      methods: keepsMethods && route.options.schema?.body === undefined ? undefined : [method].flat(),
      scopeParams: 0,
      action: (ctx, ...values) => {
        const socket = route.isWebSocket ? values.splice(0, 1) : []
        return route.action(ctx, ...socket, ...places.map((place) => values[place]))
      },
    }
    // It inherits the rest, so that middleware which is added to the route later holds here too.
    const moved = Object.assign(Object.create(route) as Definition, changes)
    return pattern.shapes.map((form) => ({ route: moved, shape: form, endpoint, bodyless: endpoint }))
  })
}
