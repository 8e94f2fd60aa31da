import { badArgument, MissingMethod } from '../base/errors.js'
import { findMethod, nameOf, sampleOf } from '../extension/callable.js'
import { knownEntries } from '../base/settings.js'
import type { Middleware, RouteOptions } from '../context/handler-types.js'

// In this order, so that "create" is not taken for an id.
const PATTERNS = {
  index: 'GET ',
  create: 'GET /create',
  store: 'POST ',
  show: 'GET /@id',
  edit: 'GET /@id/edit',
  update: 'PUT /@id',
  destroy: 'DELETE /@id',
}

export type ResourceAction = keyof typeof PATTERNS

export interface ResourceOptions {
  /** The actions to declare. Default: those that the controller has. */
  only?: readonly ResourceAction[] | undefined
  except?: readonly ResourceAction[] | undefined
  /** What the aliases start with: `users` gives `users.show`. Default: the path's last segment. */
  aliasBase?: string | undefined
  middleware?: Middleware | readonly Middleware[] | undefined
  /** Route options, such as a schema or middleware, for single actions. */
  actions?: { readonly [Action in ResourceAction]?: RouteOptions } | undefined
}

export interface ResourceRoute {
  readonly pattern: string
  readonly action: ResourceAction
  readonly options: RouteOptions
}

/** The routes of a resource, relative to its path. */
export function resourceRoutes(path: string, controller: object, options: ResourceOptions): ResourceRoute[] {
  if (Object(controller) !== controller)
    throw badArgument(`The controller of "${path}"`, 'an object or a class', controller)
  knownEntries(options, ['only', 'except', 'aliasBase', 'middleware', 'actions'])
  const { only, except = [], actions = {}, aliasBase = path.split('/').findLast((segment) => segment !== '') } = options
  const all = Object.keys(PATTERNS) as ResourceAction[]
  const stray = [...(only ?? []), ...except, ...(Object.keys(actions) as ResourceAction[])].find(
    (action) => !all.includes(action),
  )
  if (stray !== undefined)
    throw badArgument(`The action "${String(stray)}" of "${path}"`, `one of ${all.join(', ')}`, stray)

  const wanted = (only ?? all).filter((action) => !except.includes(action))
  const offered = only === undefined ? actionsOf(controller, wanted) : all.filter((action) => wanted.includes(action))
  if (offered.length === 0 && only === undefined && actionsOf(controller, all).length === 0)
    throw new MissingMethod(nameOf(controller), all.join('" or "'))
  // Options for an action that gets no route may be a guard under the wrong name.
  const idle = wanted.find((action) => actions[action] !== undefined && !offered.includes(action))
  if (idle !== undefined) throw new MissingMethod(nameOf(controller), idle)

  return offered.map((action) => {
    const own: unknown = actions[action] ?? {}
    if (typeof own !== 'object' || Array.isArray(own))
      throw badArgument(`The options of the action "${action}" of "${path}"`, 'an object', own)
    return {
      pattern: PATTERNS[action],
      action,
      options: { alias: aliasBase ? `${aliasBase}.${action}` : action, ...own },
    }
  })
}

/** An action that is a field shows only on an instance, so one is built if the class itself lacks any action. */
function actionsOf(controller: object, wanted: readonly ResourceAction[]): ResourceAction[] {
  const prototype = typeof controller === 'function' ? (controller.prototype as object | undefined) : undefined
  const holders = [controller, prototype ?? {}]
  const has = (action: ResourceAction): boolean => holders.some((holder) => findMethod(holder, action))
  if (prototype !== undefined && !wanted.every(has)) holders.push(sampleOf(controller) ?? {})
  return wanted.filter(has)
}
