import { zValidator } from '@hono/zod-validator'
import { Hono } from 'hono'
import { jwt } from 'hono/jwt'
import { openPg } from '../drivers.js'
import { importSecret, serveFetch } from '../../hosting.js'
import { SECRET, type Item } from '../items.js'
import { COLLECTIONS } from './collections.js'
import { change, paging, params } from './schemas.js'

/** Hono has no response schema, so the handlers pick the fields. */
function visible({ id, title, price, done }: Item): Omit<Item, 'memo'> {
  return { id, title, price, done }
}

export async function listen(): Promise<string> {
  const app = new Hono<{ Variables: { jwtPayload: { sub: string } } }>()
  const query = await openPg()

  app.use('/api/*', jwt({ secret: await importSecret(SECRET), alg: 'HS256' }))
  for (const collection of COLLECTIONS) {
    app.get(collection, zValidator('query', paging), async (c) => {
      const found = await query('tenAfter', [c.get('jwtPayload').sub, c.req.valid('query').after])
      return c.json(found.map(visible))
    })
    app.get(`${collection}/:id`, zValidator('param', params), async (c) => {
      const [found] = await query('one', [c.get('jwtPayload').sub, c.req.valid('param').id])
      return found ? c.json(visible(found)) : c.notFound()
    })
    app.get(`${collection}/:id/status`, zValidator('param', params), async (c) => {
      const [found] = await query('status', [c.get('jwtPayload').sub, c.req.valid('param').id])
      return found ? c.json(found) : c.notFound()
    })
    app.put(`${collection}/:id`, zValidator('param', params), zValidator('json', change), async (c) => {
      const { title, price, done } = c.req.valid('json')
      const [found] = await query('replace', [title, price, done, c.get('jwtPayload').sub, c.req.valid('param').id])
      return found ? c.json(visible(found)) : c.notFound()
    })
  }
  return serveFetch(app.fetch)
}
