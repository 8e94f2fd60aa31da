import { Hono } from 'hono'
import { MemoryStore, sessionMiddleware, type Session } from 'hono-sessions'
import { csrf } from 'hono/csrf'
import { html } from 'hono/html'
import { openPg } from '../drivers.js'
import { serveFetch } from '../../hosting.js'
import type { Item } from '../items.js'
import { numberIn, titleIn } from './form.js'

type Markup = ReturnType<typeof html>

// Prettier would indent the markup, and make this page longer than the others.
// prettier-ignore
const layout = (title: string, user: number, content: Markup): Markup =>
  html`<!doctype html><html lang="en"><head><meta charset="utf-8"><title>${title}</title></head><body><nav><a href="/items">Orders</a><span>User ${user}</span></nav><main>${content}</main></body></html>`

// prettier-ignore
const row = ({ id, title, price, done }: Item): Markup =>
  html`<tr><td>${id}</td><td>${title}</td><td>${price}</td><td>${done ? 'done' : 'open'}</td></tr>`

// prettier-ignore
const page = (title: string, items: Item[]): Markup =>
  html`<h1>${title}</h1><table>${items.map(row)}</table><form method="post" action="/items"><input name="id"><input name="title"><button>Rename</button></form>`

export async function listen(): Promise<string> {
  const app = new Hono<{ Variables: { session: Session<{ user: number }>; session_key_rotation: boolean } }>()
  const query = await openPg()

  // Hono has no sessions of its own. This is the package's cheapest set-up: in memory, with nothing encrypted.
  app.use(sessionMiddleware({ store: new MemoryStore(), expireAfterSeconds: 7200, autoExtendExpiration: false }))
  app.use('/items', async (c, next) => (c.get('session').get('user') ? next() : c.redirect('/login', 303)))

  app.post('/login', async (c) => {
    c.set('session_key_rotation', true)
    c.get('session').set('user', numberIn(await c.req.parseBody(), 'user'))
    return c.redirect('/items', 303)
  })
  app.get('/items', async (c) => {
    const user = c.get('session').get('user')!
    return c.html(layout('Your orders', user, page('Your orders', await query('firstTwenty', [user]))))
  })
  // Its middleware looks at where the request came from, and has no token.
  app.post('/items', csrf(), async (c) => {
    const form = await c.req.parseBody()
    const title = titleIn(form)
    if (title === undefined) return c.text('Give a title', 400)
    await query('rename', [title, c.get('session').get('user'), numberIn(form, 'id')])
    return c.redirect('/items', 303)
  })
  return serveFetch(app.fetch)
}
