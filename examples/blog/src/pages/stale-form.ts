import type { Context } from '@fastify-flight/core'
import { field } from '../input.js'
import { showLogIn, showSignUp } from './accounts.js'
import { redirectWith } from './visitor.js'

const EXPIRED = 'This form has expired, perhaps because you logged in or out in another tab.'

/** Answers a form whose CSRF token is wrong. Most often another tab has logged in or out since the form was shown. */
export async function showStaleForm(ctx: Context): Promise<void> {
  // A form that another site submits comes without our cookie. Starting a session now would replace the visitor's own.
  if (ctx.req.headers.cookie === undefined) return showRefusal(ctx)

  const user = ctx.session.get('user')
  const path = ctx.req.url.split('?')[0]!.replace(/\/$/, '').toLowerCase()
  if (path === '/logout' && user === undefined) return redirectWith(ctx, 'You are logged out.', ctx.getUrl('home'))
  if (path !== '/login' && path !== '/signup') return showRefusal(ctx)
  if (user !== undefined) return redirectWith(ctx, `You are already logged in as ${user.username}.`, ctx.getUrl('home'))

  ctx.view.set({ username: field(ctx, 'username'), errors: [`${EXPIRED} Please try again.`] })
  await (path === '/login' ? showLogIn(ctx) : showSignUp(ctx))
}

/** What was written is shown to be copied, not in a form that is ready to send: another site may have written it. */
async function showRefusal(ctx: Context): Promise<void> {
  const written = [field(ctx, 'title'), field(ctx, 'body')].join('\n\n').trim()
  await ctx.render('accounts/expired', { title: 'Nothing was changed', message: EXPIRED, written })
}
