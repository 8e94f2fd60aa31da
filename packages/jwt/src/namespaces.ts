import type { FastifyInstance } from 'fastify'
import type { Jwt } from './api.js'
import { BadCall, DecoratorClash } from './errors.js'

/** Set on a `fastify.jwt` of ours: whether the registration without a namespace has happened. */
const HAS_MAIN_KEYS = Symbol('fastify-flight.jwt.hasMainKeys')

type Decorator = Jwt & { [HAS_MAIN_KEYS]?: boolean }

/** Puts the calls on `fastify.jwt`, or under their namespace there. Registrations may come in any order. */
export function mount(fastify: FastifyInstance, calls: Jwt, namespace: string | undefined): void {
  const decorator = ownDecorator(fastify, calls)
  if (namespace === undefined) {
    if (decorator[HAS_MAIN_KEYS]) throw new DecoratorClash('fastify.jwt')
    Object.assign(decorator, calls, { [HAS_MAIN_KEYS]: true })
  } else {
    if (namespace in decorator) throw new DecoratorClash(`fastify.jwt.${namespace}`)
    Object.assign(decorator, { [namespace]: calls })
  }
}

/** A child scope gets an object of its own, so that its namespaces stay out of its parent and its siblings. */
function ownDecorator(fastify: FastifyInstance, calls: Jwt): Decorator {
  const existing: Decorator | undefined = fastify.hasDecorator('jwt') ? fastify.jwt : undefined
  if (fastify.hasDecorator('jwt') && existing?.[HAS_MAIN_KEYS] === undefined) throw new DecoratorClash('fastify.jwt')
  if (!Object.hasOwn(fastify, 'jwt'))
    fastify.decorate('jwt', existing === undefined ? withoutKeys(calls) : (Object.create(existing) as Jwt))
  return fastify.jwt
}

function withoutKeys(calls: Jwt): Decorator {
  const refuser = (name: string) => (): never => {
    throw new BadCall(`jwt.${name} has no keys, since every registration has a namespace. Use jwt.<namespace>.${name}`)
  }
  const refusers = Object.fromEntries(Object.keys(calls).map((name) => [name, refuser(name)]))
  return { ...calls, ...refusers, [HAS_MAIN_KEYS]: false }
}
