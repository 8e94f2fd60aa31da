import type { FastifyInstance } from 'fastify'
import { PASSWORD_RATE } from '../limits.js'
import * as accounts from './accounts.js'
import { showArchive } from './archive.js'
import { revalidate } from './caching.js'
import { showError } from './errors.js'
import { showImage } from './image.js'
import * as posts from './posts.js'
import * as security from './security.js'
import { ensureOwner, requireLogin } from './visitor.js'

/** Every route that a browser visits. */
export async function pages(app: FastifyInstance): Promise<void> {
  const { flight, sessions } = app
  const csrf = sessions.csrf()
  const slowed = { config: { rateLimit: PASSWORD_RATE } }

  app.addHook('preHandler', async ({ session }) => ensureOwner(session))

  // The first route that matches wins, so /posts/create comes ahead of /posts/@id.
  flight.resource('/posts', posts, { except: ['index', 'show'], middleware: [requireLogin, csrf] })
  flight.resource('/posts', posts, { only: ['index', 'show'], middleware: revalidate })
  flight.get('/posts/@id/image', { alias: 'posts.image', config: { session: false } }, showImage)

  flight.get('/', { alias: 'home', middleware: revalidate }, posts.index)
  flight.get(
    '/archive(/@year:[0-9]{4}(/@month:(0[1-9]|1[0-2])))',
    { alias: 'archive', middleware: revalidate },
    showArchive,
  )

  flight.group(
    '',
    (router) => {
      router.get('/signup', { alias: 'signup' }, accounts.showSignUp)
      router.post('/signup', slowed, accounts.signUp)
      router.get('/login', { alias: 'login' }, accounts.showLogIn)
      router.post('/login', slowed, accounts.logIn)
      router.post('/logout', { alias: 'logout' }, accounts.logOut)
    },
    csrf,
  )

  flight.group(
    '/account',
    (router) => {
      router.get('', { alias: 'account' }, security.showAccount)
      router.post('/end', { alias: 'account.end' }, security.endSession)
      router.post('/password', { ...slowed, alias: 'account.password' }, security.changePassword)
    },
    [requireLogin, csrf],
  )

  // Browsers ask for this where a response names no icon, as with an image or JSON.
  flight.get('/favicon.ico', { config: { session: false } }, (ctx) => ctx.redirect('/assets/icon.svg', 301))

  flight.onError(showError)
}
