// What every version of the site is sent, and must answer.
import { randomUUID } from 'node:crypto'
import { checkAnswers } from '../../check.js'
import type { Exchange } from '../../scenario.js'
import { itemOf, ITEMS_EACH, USERS } from '../items.js'

/** The name of the form's field for the CSRF token, or `undefined` for a stack that has no token. */
export type TokenField = string | undefined

interface Visitor {
  user: number
  cookie: string
  /** The hidden fields of the page's form. */
  hidden: Record<string, string>
}

const VISITORS = 200
const FORM = 'application/x-www-form-urlencoded'
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' }

const redirectTo = (location: string): Exchange['expect'] => ({ status: 303, headers: { location }, body: /^/ })

/** The whole page, letter for letter, but for the token's value and the line breaks at its end. */
function pageOf(user: number, field: TokenField, firstTitle?: string): RegExp {
  const rows = Array.from({ length: 20 }, (_, index) => {
    const { id, title, price, done } = itemOf(user, index + 1)
    const text = (id === 1 ? (firstTitle ?? title) : title).replace(/[&<>"]/g, (sign) => ENTITIES[sign]!)
    return `<tr><td>${id}</td><td>${text}</td><td>${price}</td><td>${done ? 'done' : 'open'}</td></tr>`
  })
  const token = field ? `<input type="hidden" name="${field}" value="[^"]+">` : ''
  return new RegExp(
    '^<!doctype html><html lang="en"><head><meta charset="utf-8"><title>Your orders</title></head>' +
      `<body><nav><a href="/items">Orders</a><span>User ${user}</span></nav>` +
      `<main><h1>Your orders</h1><table>${rows.join('')}</table><form method="post" action="/items">${token}` +
      '<input name="id"><input name="title"><button>Rename</button></form>\n?</main></body></html>\n?$',
  )
}

/** Logs in and opens the page, as a browser would. */
async function logIn(url: string, user: number, field: TokenField): Promise<Visitor> {
  const cookieOf = (response: Response): string | undefined => response.headers.getSetCookie().at(-1)?.split(';')[0]
  const body = new URLSearchParams({ user: String(user) })
  const login = await fetch(`${url}/login`, { method: 'POST', body, redirect: 'manual' })
  await login.text()
  const cookie = cookieOf(login) ?? ''
  const page = await fetch(`${url}/items`, { headers: { cookie }, redirect: 'manual' })
  const token = /type="hidden" name="\w+" value="([^"]+)"/.exec(await page.text())?.[1] ?? ''
  return { user, cookie: cookieOf(page) ?? cookie, hidden: field ? { [field]: token } : {} }
}

function view({ user, cookie }: Visitor, field: TokenField, firstTitle?: string): Exchange {
  return { path: '/items', headers: { cookie }, expect: { status: 200, body: pageOf(user, field, firstTitle) } }
}

function post({ cookie, hidden }: Visitor, id: number, title: string, from = 'same-origin'): Exchange {
  return {
    method: 'POST',
    path: '/items',
    headers: { cookie, 'content-type': FORM, 'sec-fetch-site': from },
    body: new URLSearchParams({ ...hidden, id: String(id), title }).toString(),
    expect: redirectTo('/items'),
  }
}

/** A request from each visitor, with a session that this server gave out. Every tenth posts the form. */
export async function mix(url: string, field: TokenField): Promise<Exchange[]> {
  const exchanges: Exchange[] = []
  for (let first = 1; first <= VISITORS; first += 10) {
    const visitors = await Promise.all(Array.from({ length: 10 }, (_, index) => logIn(url, first + index, field)))
    const poster = visitors.pop()!
    exchanges.push(...visitors.map((visitor) => view(visitor, field)), post(poster, ITEMS_EACH, 'Tea & biscuits'))
  }
  return exchanges
}

/** A good post changes the page. A forged one, an empty one and one without a session do not. */
export async function checkForm(url: string, field: TokenField): Promise<void> {
  // These two users are not among the load's visitors, whose pages must stay as they are.
  const [visitor, stranger] = [await logIn(url, USERS, field), await logIn(url, USERS - 1, field)]
  const title = `<b>${randomUUID()}</b>`
  const refused = (status: number, exchange: Exchange): Exchange => ({ ...exchange, expect: { status, body: /^/ } })
  const inOrder = [
    post(visitor, 1, title),
    refused(403, post({ ...visitor, hidden: {} }, 1, 'No token', 'cross-site')),
    refused(403, post({ ...visitor, hidden: stranger.hidden }, 1, 'The token of another session', 'cross-site')),
    refused(400, post(visitor, 1, '')),
    { ...post({ ...visitor, cookie: '' }, 1, 'No session'), expect: redirectTo('/login') },
    { path: '/items', expect: redirectTo('/login') },
    view(visitor, field, title),
  ]
  await checkAnswers(url, inOrder)
}
