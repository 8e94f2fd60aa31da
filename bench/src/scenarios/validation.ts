import type { Server } from 'node:net'
import type { FastifyInstance } from 'fastify'
import type { ZodTypeProvider } from 'fastify-type-provider-zod'
import { listenOn, onFastify, onFlight } from '../contenders.js'
import type { Contender, Scenario } from '../scenario.js'

interface Draft {
  title: string
  text: string
  tags: string[]
}

const draft: Draft = { title: 'Hello', text: 'A first post, of no great length.', tags: ['news', 'fastify'] }
const saved = (given: Draft): Draft & { id: number } => ({ id: 1, ...given })

async function schemas() {
  const { z } = await import('zod')
  const fields = { title: z.string().min(1).max(200), text: z.string(), tags: z.array(z.string()).max(10) }
  return { body: z.object(fields), response: { 200: z.object({ id: z.number().int(), ...fields }) } }
}

async function withProvider(app: FastifyInstance): Promise<void> {
  const { serializerCompiler, validatorCompiler } = await import('fastify-type-provider-zod')
  app.setValidatorCompiler(validatorCompiler).setSerializerCompiler(serializerCompiler)
  app.withTypeProvider<ZodTypeProvider>().post('/posts', { schema: await schemas() }, (request) => saved(request.body))
}

async function asItIs(app: FastifyInstance): Promise<void> {
  app.flight.post('/posts', { schema: await schemas() }, (ctx) => saved(ctx.request.data))
}

/** Hono has no response schema, so it does less than the others. */
const hono: Contender = {
  name: 'hono',
  async listen(): Promise<string> {
    const { Hono } = await import('hono')
    const { createAdaptorServer } = await import('@hono/node-server')
    const { zValidator } = await import('@hono/zod-validator')
    const { body } = await schemas()
    const app = new Hono().post('/posts', zValidator('json', body), (c) => c.json(saved(c.req.valid('json'))))
    return listenOn(createAdaptorServer({ fetch: app.fetch }) as Server)
  },
}

export const scenarios: Scenario[] = [
  {
    name: 'zod',
    title: 'A JSON POST, checked with Zod',
    measures: 'throughput',
    exchanges: [
      {
        method: 'POST',
        path: '/posts',
        headers: { 'content-type': 'application/json' },
        // Each contender must drop the field that the schema lacks.
        body: JSON.stringify({ ...draft, admin: true }),
        expect: { status: 200, body: JSON.stringify(saved(draft)) },
      },
    ],
    contenders: [onFastify(withProvider, 'fastify, Zod provider'), onFlight(asItIs), hono],
    pairs: [
      { ours: 'flight', beside: 'fastify, Zod provider', goal: 1 },
      { ours: 'flight', beside: 'hono', goal: 1 },
    ],
  },
]
