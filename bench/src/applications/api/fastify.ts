import Fastify, { type FastifyRequest } from 'fastify'
import { validatorCompiler, type ZodTypeProvider } from 'fastify-type-provider-zod'
import { z } from 'zod'
import type { Query } from '../drivers.js'
import { LOOPBACK, untypedPlugin } from '../../hosting.js'
import { SECRET } from '../items.js'
import { COLLECTIONS } from './collections.js'
import { change, item, items, paging, params, status } from './schemas.js'

/** As JSON Schema, a response goes through Fastify's compiled serializer, which spares it the Zod provider's second parse. */
function responding(schema: z.ZodType): Record<number, object> {
  return { 200: z.toJSONSchema(schema, { target: 'draft-07' }) }
}

const NOT_FOUND = { error: 'Not Found' }

export async function listen(query: Query): Promise<string> {
  const app = Fastify().setValidatorCompiler(validatorCompiler).withTypeProvider<ZodTypeProvider>()
  // The same room as our cache has. Its default of 1,000 would only just hold the users' tokens.
  await app.register(untypedPlugin('@fastify/jwt'), { secret: SECRET, verify: { cache: 10_000 } })

  app.addHook('onRequest', async (request) => {
    await (request as FastifyRequest & { jwtVerify(): Promise<unknown> }).jwtVerify()
  })
  for (const collection of COLLECTIONS) {
    app.get(collection, { schema: { querystring: paging, response: responding(items) } }, (request) =>
      query('tenAfter', [request.user.sub, request.query.after]),
    )
    app.get(`${collection}/:id`, { schema: { params, response: responding(item) } }, async (request, reply) => {
      const [found] = await query('one', [request.user.sub, request.params.id])
      return found ?? reply.code(404).send(NOT_FOUND)
    })
    app.get(
      `${collection}/:id/status`,
      { schema: { params, response: responding(status) } },
      async (request, reply) => {
        const [found] = await query('status', [request.user.sub, request.params.id])
        return found ?? reply.code(404).send(NOT_FOUND)
      },
    )
    app.put(
      `${collection}/:id`,
      { schema: { params, body: change, response: responding(item) } },
      async (request, reply) => {
        const { title, price, done } = request.body
        const [found] = await query('replace', [title, price, done, request.user.sub, request.params.id])
        return found ?? reply.code(404).send(NOT_FOUND)
      },
    )
  }
  return app.listen(LOOPBACK)
}
