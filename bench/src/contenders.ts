import { once } from 'node:events'
import type { AddressInfo, Server } from 'node:net'
import type { FastifyInstance } from 'fastify'
import type { Contender } from './scenario.js'

type Setup = (app: FastifyInstance) => void | Promise<void>

export function onFastify(setup: Setup, name = 'fastify'): Contender {
  return {
    name,
    async listen(): Promise<string> {
      const { fastify } = await import('fastify')
      const app = fastify()
      await setup(app)
      return app.listen({ host: '127.0.0.1', port: 0 })
    },
  }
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
