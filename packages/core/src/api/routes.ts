import type { FastifyInstance } from 'fastify'
import { badArgument, RouteTooLate } from '../base/errors.js'
import { readRouteLimits } from '../base/settings.js'
import type { RouteOptions } from '../context/handler-types.js'
import type { Container } from '../extension/container.js'
import { ErrorHandlers } from '../extension/error-handlers.js'
import type { Registrar } from '../fastify/registrar.js'
import { checkMethods, readMethods } from '../pattern/methods.js'
import { compilePattern, extend, fromRadixPrefix, type Prefix } from '../pattern/prefix.js'
import { capturesOf } from '../pattern/syntax.js'
import type { Aliases } from '../routing/aliases.js'
import type { Definition } from '../routing/definition.js'
import { toAction, type Action } from '../routing/handler.js'
import { toLayers, type Layer } from '../routing/layer.js'
import { mount, type RouteCallbacks } from '../routing/mount.js'
import { RouteTable } from '../routing/table.js'
import { kPassRoute } from './route-arguments.js'
import { Route } from './route.js'
import { kWebSocket, webSocketOptions } from './websocket.js'

/** The groups that a route is declared in, outermost first. */
export interface Group {
  readonly parent: Group | undefined
  readonly prefixes: readonly string[]
  readonly layers: readonly Layer[]
  /** Innermost first. */
  readonly errorHandlers: readonly ErrorHandlers[]
}

type AllOptions = RouteOptions & { [kPassRoute]?: true; [kWebSocket]?: true }

const NO_GROUP: Group = { parent: undefined, prefixes: [], layers: [], errorHandlers: [] }

/** Every route of one engine, whichever plugin declared it. */
export class Routes {
  readonly table = new RouteTable()
  readonly declared: Route[] = []
  /** Set once the server is ready. */
  closed = false
  readonly #registrar: Registrar
  readonly #callbacks: RouteCallbacks
  readonly #container: Container
  readonly #aliases: Aliases
  readonly #scopePrefixes = new Map<string, Prefix>()
  #group = NO_GROUP

  constructor(registrar: Registrar, callbacks: RouteCallbacks, container: Container, aliases: Aliases) {
    this.#registrar = registrar
    this.#callbacks = callbacks
    this.#container = container
    this.#aliases = aliases
  }

  declare(scope: FastifyInstance, source: unknown, options: object, handler: unknown): Route {
    if (typeof source !== 'string' && !(source instanceof RegExp))
      throw badArgument('A pattern', 'a string or a RegExp', source)
    const label = String(source)
    if (this.closed) throw new RouteTooLate(label)

    const { alias, middleware, method, limits, bodyParser, ...rest } = options as AllOptions
    const { [kPassRoute]: passRoute, [kWebSocket]: isWebSocket = false, ...given } = rest
    if (bodyParser !== undefined && bodyParser !== 'fastify')
      throw badArgument(`The bodyParser of "${label}"`, '"fastify", or left out', bodyParser)
    const supported = scope.supportedMethods
    const head = typeof source === 'string' ? readMethods(source, supported) : { methods: undefined, start: 0 }
    if (method !== undefined && head.methods !== undefined) {
      throw badArgument(`The methods of "${label}"`, 'in the pattern or in the call, not in both', method)
    }

    const group = this.#group
    const outer = this.#scopePrefix(scope)
    const action = toAction(handler, this.#container, label)
    const own = { ...given, ...webSocketOptions(scope, label, given, isWebSocket) }
    const definition: Definition = {
      scope,
      pattern: compilePattern(
        group.prefixes.reduce((prefix, next) => extend(prefix, next), outer),
        source,
        head.start,
      ),
      methods: method === undefined ? head.methods : checkMethods(label, [method].flat(), supported),
      head: own.exposeHeadRoute !== false && !isWebSocket,
      scopeParams: capturesOf(outer.nodes).length,
      action: passRoute ? withRouteLast(action) : action,
      options: own,
      limits: limits === undefined ? undefined : readRouteLimits(limits, `The limits of "${label}"`),
      usesHostParsers: bodyParser === 'fastify',
      isWebSocket,
      errorHandlers: group.errorHandlers,
      layers: middleware === undefined ? group.layers : [...group.layers, ...toLayers(middleware)],
      alias: undefined,
      streamed: undefined,
      movedTo: undefined,
    }
    if (alias !== undefined) this.#aliases.assign(definition, alias)
    mount(this.#registrar, this.#callbacks, definition, own, (mounted) => this.table.add(mounted))

    const route = new Route(definition, this.#aliases)
    this.declared.push(route)
    return route
  }

  /** A group inside the one that is open now. */
  subgroup(prefix: unknown, middleware: unknown): Group {
    if (typeof prefix !== 'string') throw badArgument("A group's prefix", 'a string', prefix)
    const parent = this.#group
    const prefixes = [...parent.prefixes, prefix.trim()]
    // A bad prefix is reported here, not at the first route under it.
    prefixes.reduce((outer, next) => extend(outer, next), fromRadixPrefix(''))
    const layers = [...parent.layers, ...toLayers(middleware)]
    return { parent, prefixes, layers, errorHandlers: [new ErrorHandlers(), ...parent.errorHandlers] }
  }

  /** Routes declared while `declare` runs join the group, or the group within it that is open already. */
  within<Result>(group: Group, declare: () => Result): Result {
    const outer = this.#group
    if (!isWithin(outer, group)) this.#group = group
    try {
      return declare()
    } finally {
      this.#group = outer
    }
  }

  #scopePrefix({ prefix }: FastifyInstance): Prefix {
    let parsed = this.#scopePrefixes.get(prefix)
    if (parsed === undefined) this.#scopePrefixes.set(prefix, (parsed = fromRadixPrefix(prefix)))
    return parsed
  }
}

function isWithin(inner: Group | undefined, outer: Group): boolean {
  return inner !== undefined && (inner === outer || isWithin(inner.parent, outer))
}

function withRouteLast(action: Action): Action {
  return (ctx, ...params) => action(ctx, ...params, (ctx as { route: unknown }).route)
}
