import { once } from 'node:events'
import type { AddressInfo, Server } from 'node:net'
import type { FastifyInstance, FastifyServerOptions } from 'fastify'
import type { Contender, Pair } from './scenario.js'

export type Setup = (app: FastifyInstance) => void | Promise<void>

export function onFastify(setup: Setup, name = 'fastify', options: FastifyServerOptions = {}): Contender {
  return {
    name,
    async listen(): Promise<string> {
      const { fastify } = await import('fastify')
      const app = fastify(options)
      await setup(app)
      return app.listen({ host: '127.0.0.1', port: 0 })
    },
  }
}

/** Fastify as it comes, and with its router compiled to JavaScript. Which is faster depends on the routes. */
export function onBothRouters(setup: Setup, name = 'fastify'): [Contender, Contender] {
  return [onFastify(setup, name), onFastify(setup, `${name}, compiled`, { routerOptions: { compile: true } })]
}

/** The peers of a pair, for the two contenders of `onBothRouters`. */
export function fasterRouter(name = 'fastify'): Pick<Pair, 'beside' | 'orFaster'> {
  return { beside: name, orFaster: [`${name}, compiled`] }
}

/** For a framework that runs on a server of Node's own. */
export async function listenOn(server: Server): Promise<string> {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`
}

export function onFlight(setup: Setup, name = 'flight'): Contender {
  return onFastify(async (app) => {
    const { flight } = await import('@fastify-flight/core')
    await app.register(flight)
    await setup(app)
  }, name)
}
