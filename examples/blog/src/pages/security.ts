import type { Context } from '@fastify-flight/core'
import { field } from '../input.js'
import { passwordErrors } from './accounts.js'
import { currentUser, redirectWith } from './visitor.js'

const TIME = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'short', timeZone: 'UTC' })

export async function showAccount(ctx: Context): Promise<void> {
  const sessions = await ctx.req.server.sessions.list(currentUser(ctx).id, { current: ctx.session })
  const devices = sessions.map(({ handle, current, createdAt, lastUsedAt }) => ({
    handle,
    current,
    began: `${TIME.format(createdAt)} UTC`,
    lastUsed: `${TIME.format(lastUsedAt)} UTC`,
  }))
  await ctx.render('accounts/account', { title: 'Your account', devices })
}

export async function endSession(ctx: Context): Promise<void> {
  const { sessions } = ctx.req.server
  const handle = field(ctx, 'handle')
  // The form could name anyone's session, or an id, so only a handle from the user's own list counts.
  const isOwn = (await sessions.list(currentUser(ctx).id)).some((session) => session.handle === handle)
  if (isOwn) await sessions.destroy(handle)
  redirectWith(ctx, isOwn ? 'That session is logged out.' : 'That session had already ended.', ctx.getUrl('account'))
}

export async function changePassword(ctx: Context): Promise<void> {
  const user = currentUser(ctx)
  const password = field(ctx, 'new_password')
  const errors = passwordErrors(password)
  if (!(await ctx.users().authenticate(user.username, field(ctx, 'password'))))
    errors.unshift('The current password is wrong.')
  if (errors.length > 0) {
    ctx.response.status(422)
    ctx.view.set({ errors })
    return showAccount(ctx)
  }

  // The password changes first, so that nobody can log in again with the old one after being logged out.
  await ctx.users().setPassword(user.id, password)
  const { sessions, jwt } = ctx.req.server
  // This browser gets a new id too, in case it is this cookie that was stolen.
  ctx.session.regenerate(true)
  await Promise.all([sessions.destroyAll(user.id, { except: ctx.session }), jwt.revokeSubject(String(user.id))])
  redirectWith(
    ctx,
    'Your password is changed. Your other sessions and your API tokens have ended.',
    ctx.getUrl('account'),
  )
}
