import swagger from '@fastify/swagger'
import type { FastifyInstance } from 'fastify'
import { z } from 'zod'

const NewNote = z.object({ text: z.string().trim().min(1).max(200) })
const Note = z.object({ id: z.number(), text: z.string() })

/** The routes under /api. A schema checks the request, types it, filters the response and goes into OpenAPI. */
export async function api(app: FastifyInstance): Promise<void> {
  await app.register(swagger, { openapi: { info: { title: 'Notes', version: '1.0.0' } } })
  app.flight.get('/openapi.json', { alias: 'openapi', schema: { hide: true } }, () => app.swagger())

  app.flight.post('/notes', { schema: { body: NewNote, response: { 201: Note } } }, async (ctx) => {
    const { text } = ctx.request.data
    const { lastInsertId } = await ctx.db().runQuery('INSERT INTO notes (text) VALUES (?)', [text])
    ctx.json({ id: Number(lastInsertId), text }, 201)
  })
}
