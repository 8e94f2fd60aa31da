import { jwt } from '@elysiajs/jwt'
import { Elysia, t } from 'elysia'
import type { Query } from '../drivers.js'
import { importSecret } from '../../hosting.js'
import { SECRET } from '../items.js'
import { COLLECTIONS } from './collections.js'
import { change, paging, params } from './schemas.js'

// Elysia compiles response schemas of its own kind, and would run those of Zod on every answer.
const item = t.Object({ id: t.Number(), title: t.String(), price: t.Number(), done: t.Boolean() })
const itemOrNone = { 200: item, 404: t.String() }
const statusOrNone = { 200: t.Object({ id: t.Number(), done: t.Boolean() }), 404: t.String() }

export async function listen(query: Query): Promise<string> {
  const app = new Elysia()
    .use(jwt({ secret: await importSecret(SECRET) }))
    // Its own status for bad input is 422.
    .onError(({ code, status }) => (code === 'VALIDATION' ? status(400, 'Bad Request') : undefined))
    .derive(async ({ jwt: tokens, headers, status }) => {
      const claims = await tokens.verify(headers.authorization?.replace(/^Bearer /, ''))
      return claims ? { user: claims.sub } : status(401, 'Unauthorized')
    })

  for (const collection of COLLECTIONS) {
    app.get(collection, ({ user, query: { after } }) => query('tenAfter', [user, after]), {
      query: paging,
      response: t.Array(item),
    })
    app.get(
      `${collection}/:id`,
      async ({ user, params: { id }, status }) => (await query('one', [user, id]))[0] ?? status(404, 'Not Found'),
      { params, response: itemOrNone },
    )
    app.get(
      `${collection}/:id/status`,
      async ({ user, params: { id }, status }) => (await query('status', [user, id]))[0] ?? status(404, 'Not Found'),
      { params, response: statusOrNone },
    )
    app.put(
      `${collection}/:id`,
      async ({ user, params: { id }, body: { title, price, done }, status }) =>
        (await query('replace', [title, price, done, user, id]))[0] ?? status(404, 'Not Found'),
      { params, body: change, response: itemOrNone },
    )
  }
  app.listen({ hostname: '127.0.0.1', port: 0 })
  return `http://127.0.0.1:${(app.server as { port: number }).port}`
}
