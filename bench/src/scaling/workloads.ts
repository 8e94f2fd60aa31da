import flight, { type Context } from '@fastify-flight/core'
import Fastify, { type FastifyInstance, type InjectOptions } from 'fastify'

/** One request of a given size, and the body that must come back. */
export interface Trial {
  readonly request: InjectOptions
  readonly expected: string
}

export interface Workload {
  readonly name: string
  /** The smaller of the two sizes. A request's fixed cost is in both, and pulls the ratio below ten. */
  readonly size: number
  /** Declares the routes for this size. */
  declare(app: FastifyInstance, size: number): Trial
}

const ROW = 'x'.repeat(200)
const FORM = 'application/x-www-form-urlencoded'

export async function startServer(): Promise<FastifyInstance> {
  const app = Fastify({ bodyLimit: 64 * 1024 * 1024 })
  // Without a logger, each route behind one that passes would get a warning on the terminal.
  await app.register(flight, { logErrors: false, limits: { fields: 1_000_000 } })
  return app
}

function times<Item>(count: number, make: (index: number) => Item): Item[] {
  return Array.from({ length: count }, (_, index) => make(index))
}

function writes(name: string, chunk: string | Buffer, streamed: boolean): Workload {
  function declare(app: FastifyInstance, size: number): Trial {
    const route = app.flight.get('/', async (ctx) => {
      for (let count = 0; count < size; count++) await ctx.write(chunk)
    })
    if (streamed) route.stream()
    return { request: { url: '/' }, expected: ROW.repeat(size) }
  }
  return { name, size: 2000, declare }
}

function fields(name: string, type: string, encode: (size: number) => string): Workload {
  function declare(app: FastifyInstance, size: number): Trial {
    app.flight.post('/', (ctx) => String(Object.values(ctx.request.data).flat().length))
    return {
      request: { method: 'POST', url: '/', headers: { 'content-type': type }, payload: encode(size) },
      expected: String(size),
    }
  }
  return { name, size: 1000, declare }
}

function part(index: number): string {
  return `--B\r\nContent-Disposition: form-data; name="field${index}"\r\n\r\nvalue\r\n`
}

function passes(name: string, hasHook: boolean): Workload {
  function declare(app: FastifyInstance, size: number): Trial {
    function pass(ctx: Context): true {
      void ctx.write('.')
      return true
    }
    for (let count = 0; count < size; count++)
      app.flight.get('/@page', hasHook ? { onRequest: (_request, _reply, done): void => done() } : {}, pass)
    app.flight.get('/@page', () => 'end')
    return { request: { url: '/home' }, expected: `${'.'.repeat(size)}end` }
  }
  return { name, size: 500, declare }
}

export const workloads: readonly Workload[] = [
  writes('writes of text', ROW, false),
  writes('writes of Buffers', Buffer.from(ROW), false),
  writes('streamed writes of text', ROW, true),
  writes('streamed writes of Buffers', Buffer.from(ROW), true),
  fields('form fields', FORM, (size) => times(size, (index) => `field${index}=value`).join('&')),
  fields('form fields in one list', FORM, (size) => times(size, (index) => `rows[${index}][id]=value`).join('&')),
  fields('multipart fields', 'multipart/form-data; boundary=B', (size) => `${times(size, part).join('')}--B--\r\n`),
  passes('passes', false),
  passes('passes, each route with a hook', true),
]
