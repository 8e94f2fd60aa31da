// A hook gets the route's scope as `this`, and may decide by it: @fastify/middie finds a scope's middleware there.
import type { FastifyInstance } from 'fastify'
import type { Decorated, RouteContext } from './internals.js'

/** What Fastify itself puts on each scope. Any other name is taken for a decoration. */
const OWN_NAMES = /^(?:fastify\..*|registered-plugin|ready|getSchemas?|prefix|pluginName)$/
const NAMES = ['prefix', 'pluginName']

const watched = new WeakSet<FastifyInstance>()
const askedByName = new WeakSet<FastifyInstance>()
const comparisons = new WeakMap<FastifyInstance, WeakMap<FastifyInstance, boolean>>()

/** From now on, notices if anything asks the scope for its prefix or its name. Call it once the server is ready. */
export function watchScopeNames(scope: FastifyInstance): void {
  if (watched.has(scope)) return
  watched.add(scope)
  for (const name of NAMES) {
    const own = Object.getOwnPropertyDescriptor(scope, name)
    const parent = Object.getPrototypeOf(scope) as object
    function get(this: FastifyInstance): unknown {
      askedByName.add(this)
      return own === undefined ? Reflect.get(parent, name, this) : (own.get?.call(this) ?? own.value)
    }
    if (!Reflect.defineProperty(scope, name, { get, configurable: true })) askedByName.add(scope)
  }
}

/** Whether a hook that ran in the first context's scope could have done something else in the second's. */
export function canTellApart(from: RouteContext, to: RouteContext): boolean {
  if (from.server === to.server) return false
  if (askedByName.has(from.server)) return true
  let known = comparisons.get(from.server)
  if (known === undefined) comparisons.set(from.server, (known = new WeakMap()))
  if (!known.has(to.server)) known.set(to.server, hasOwnDecorations(from, to) || hasOwnDecorations(to, from))
  return known.get(to.server)!
}

function hasOwnDecorations(one: RouteContext, other: RouteContext): boolean {
  const ofScope = unshared(one.server, other.server).flatMap(Reflect.ownKeys)
  if (ofScope.some((key) => !OWN_NAMES.test(typeof key === 'symbol' ? (key.description ?? '') : key))) return true
  return hasOwnValues(one.Request, other.Request) || hasOwnValues(one.Reply, other.Reply)
}

/** A decoration that starts as `null` is only a place for a hook to fill, and tells nothing about the scope. */
function hasOwnValues(one: Decorated, other: Decorated): boolean {
  const isShared = (key: string | symbol, value: unknown): boolean =>
    other.props.findLast((prop) => prop.key === key)?.value === value
  if (one.props.some(({ key, value }) => value !== null && value !== undefined && !isShared(key, value))) return true
  return unshared(one.prototype, other.prototype).some((holder) => Reflect.ownKeys(holder).length > 1)
}

/** The objects of a prototype chain that the other's chain lacks. */
function unshared(one: object, other: object): object[] {
  const holders: object[] = []
  for (let holder = one; holder !== other && !Object.prototype.isPrototypeOf.call(holder, other);) {
    holders.push(holder)
    holder = Object.getPrototypeOf(holder) as object
  }
  return holders
}
