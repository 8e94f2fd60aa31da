import type { Context } from '@fastify-flight/core'
import type { Session } from '@fastify-flight/session'
import type { User } from '../data/users.js'

declare module '@fastify-flight/session' {
  interface SessionData {
    user: User
    flash: string
  }
}

/** A login that an earlier version of the blog made has no owner, so a change of password would not end it. */
export function ensureOwner(session: Session | undefined): void {
  const user = session?.get('user')
  // Nothing is written if the session has this owner already.
  if (user !== undefined) session!.setOwner(user.id)
}

export function requireLogin(ctx: Context): void {
  if (ctx.session.get('user') === undefined) ctx.redirect(ctx.getUrl('login'))
}

export function currentUser(ctx: Context): User {
  return ctx.session.get('user') ?? ctx.fail(403, 'Log in first.')
}

/** Redirects, and leaves a message for the next page to show. */
export function redirectWith(ctx: Context, message: string, url: string): void {
  ctx.session.set('flash', message)
  ctx.redirect(url)
}

export function takeFlash({ session }: Context): string | undefined {
  const message = session.get('flash')
  session.delete('flash')
  return message
}
