import type { FastifyInstance } from 'fastify'
import { badArgument, RouteTooLate } from '../base/errors.js'
import type { Container } from '../extension/container.js'
import type { Registrar } from '../fastify/registrar.js'
import { checkMethods, readMethods } from '../pattern/methods.js'
import { compilePattern, extend, fromRadixPrefix, type Prefix } from '../pattern/prefix.js'
import { capturesOf } from '../pattern/syntax.js'
import type { RouteOptions } from '../context/handler-types.js'
import { Aliases } from './aliases.js'
import type { Definition } from './definition.js'
import { toAction } from './handler.js'
import { toLayers, type Layer } from './layer.js'
import { mount, type Lifecycle } from './mount.js'
import { Route } from './route.js'
import { RouteTable } from './table.js'

/** The groups that a route is declared in, outermost first. */
export interface Group {
  readonly parent: Group | undefined
  readonly prefixes: readonly string[]
  readonly layers: readonly Layer[]
}

const NO_GROUP: Group = { parent: undefined, prefixes: [], layers: [] }

/** Every route of one engine, whichever plugin declared it. */
export class Routes {
  readonly table = new RouteTable()
  readonly aliases = new Aliases()
  readonly declared: Route[] = []
  /** Set once the server is ready. */
  closed = false
  readonly #registrar: Registrar
  readonly #lifecycle: Lifecycle
  readonly #container: Container
  readonly #scopePrefixes = new Map<string, Prefix>()
  #group = NO_GROUP

  constructor(registrar: Registrar, lifecycle: Lifecycle, container: Container) {
    this.#registrar = registrar
    this.#lifecycle = lifecycle
    this.#container = container
  }

  declare(scope: FastifyInstance, source: unknown, options: unknown, handler: unknown): Route {
    if (typeof source !== 'string' && !(source instanceof RegExp))
      throw badArgument('A pattern', 'a string or a RegExp', source)
    const label = String(source)
    if (this.closed) throw new RouteTooLate(label)
    if (typeof options !== 'object' || options === null || Array.isArray(options)) {
      throw badArgument(`The options of "${label}"`, 'an object that comes before the handler', options)
    }

    const { alias, middleware, method, ...own } = options as RouteOptions
    const supported = scope.supportedMethods
    const head = typeof source === 'string' ? readMethods(source, supported) : { methods: undefined, start: 0 }
    if (method !== undefined && head.methods !== undefined) {
      throw badArgument(`The methods of "${label}"`, 'in the pattern or in the call, not in both', method)
    }

    const outer = this.#scopePrefix(scope)
    const definition: Definition = {
      scope,
      pattern: compilePattern(
        this.#group.prefixes.reduce((prefix, next) => extend(prefix, next), outer),
        source,
        head.start,
      ),
      methods: method === undefined ? head.methods : checkMethods(label, [method].flat(), supported),
      head: own.exposeHeadRoute !== false,
      scopeParams: capturesOf(outer.nodes).length,
      action: toAction(handler, this.#container, label),
      layers: middleware === undefined ? this.#group.layers : [...this.#group.layers, ...toLayers(middleware)],
      alias: undefined,
      streamed: undefined,
      meetsConstraints: undefined,
    }
    if (alias !== undefined) this.aliases.assign(definition, alias)
    for (const mounted of mount(this.#registrar, this.#lifecycle, definition, own)) this.table.add(mounted)

    const route = new Route(definition, this.aliases)
    this.declared.push(route)
    return route
  }

  /** A group inside the one that is open now. */
  subgroup(prefix: unknown, middleware: unknown): Group {
    if (typeof prefix !== 'string') throw badArgument("A group's prefix", 'a string', prefix)
    const prefixes = [...this.#group.prefixes, prefix.trim()]
    // A bad prefix is reported here, not at the first route under it.
    prefixes.reduce((outer, next) => extend(outer, next), fromRadixPrefix(''))
    return { parent: this.#group, prefixes, layers: [...this.#group.layers, ...toLayers(middleware)] }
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
