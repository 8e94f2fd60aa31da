import { serves, USUAL_METHODS } from './definition.js'
import type { Search } from './search.js'

/** The methods under which Flight routes match the path, for an `Allow` header; none if no route does. */
export function allowedMethods(search: Search | undefined): string[] {
  const routes = search?.all().map((match) => match.entry.route) ?? []
  if (routes.length === 0) return []
  const methods = routes.flatMap((route) =>
    (route.methods ?? USUAL_METHODS).flatMap((method) =>
      method === 'GET' && serves(route, 'HEAD') ? [method, 'HEAD'] : method,
    ),
  )
  return [...new Set([...methods, 'OPTIONS'])]
}
