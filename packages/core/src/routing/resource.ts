import { badArgument, MissingMethod } from '../base/errors.js'
import { findMethod, instancesMayHave, nameOf } from '../extension/callable.js'
import { knownEntries } from '../base/settings.js'
import type { Middleware } from '../context/handler-types.js'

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
}

export interface ResourceRoute {
  readonly pattern: string
  readonly action: ResourceAction
  readonly alias: string
}

/** The routes of a resource, relative to its path. */
export function resourceRoutes(path: string, controller: object, options: ResourceOptions): ResourceRoute[] {
  if (Object(controller) !== controller)
    throw badArgument(`The controller of "${path}"`, 'an object or a class', controller)
  knownEntries(options, ['only', 'except', 'aliasBase', 'middleware'])
  const { only, except = [], aliasBase = path.split('/').findLast((segment) => segment !== '') } = options
  const all = Object.keys(PATTERNS) as ResourceAction[]
  const stray = [...(only ?? []), ...except].find((action) => !all.includes(action))
  if (stray !== undefined)
    throw badArgument(`The action "${String(stray)}" of "${path}"`, `one of ${all.join(', ')}`, stray)

  const offered = only ?? all.filter((action) => findMethod(controller, action) ?? instancesMayHave(controller, action))
  if (offered.length === 0 && only === undefined) throw new MissingMethod(nameOf(controller), all.join('" or "'))
  return all
    .filter((action) => offered.includes(action) && !except.includes(action))
    .map((action) => ({ pattern: PATTERNS[action], action, alias: aliasBase ? `${aliasBase}.${action}` : action }))
}
