import type { Context } from '@fastify-flight/core'
import type { User } from '../data/users.js'
import { field } from '../input.js'
import { MIN_PASSWORD_LENGTH } from '../limits.js'
import { redirectWith } from './visitor.js'

const REMEMBER_SECONDS = 30 * 86_400

export function passwordErrors(password: string): string[] {
  return password.length < MIN_PASSWORD_LENGTH ? [`A password has at least ${MIN_PASSWORD_LENGTH} characters.`] : []
}

export async function showSignUp(ctx: Context): Promise<void> {
  await ctx.render('accounts/signup', { title: 'Sign up' })
}

export async function signUp(ctx: Context): Promise<void> {
  const username = field(ctx, 'username').trim()
  const password = field(ctx, 'password')

  const errors: string[] = []
  if (!/^[\w-]{2,30}$/.test(username)) errors.push('A username has 2 to 30 letters, digits, hyphens or underscores.')
  errors.push(...passwordErrors(password))
  if (errors.length === 0) {
    const user = await ctx.users().create(username, password)
    if (user) return enter(ctx, user, `Welcome, ${user.username}.`)
    errors.push('That username is taken.')
  }

  ctx.response.status(422)
  ctx.view.set({ username, errors })
  await showSignUp(ctx)
}

export async function showLogIn(ctx: Context): Promise<void> {
  await ctx.render('accounts/login', { title: 'Log in' })
}

export async function logIn(ctx: Context): Promise<void> {
  const username = field(ctx, 'username').trim()
  const user = await ctx.users().authenticate(username, field(ctx, 'password'))
  const remember = field(ctx, 'remember') !== ''
  if (user) {
    if (remember) ctx.session.remember(REMEMBER_SECONDS)
    return enter(ctx, user, `Welcome back, ${user.username}.`)
  }

  ctx.response.status(422)
  ctx.view.set({ username, remember, errors: ['The username or the password is wrong.'] })
  await showLogIn(ctx)
}

export function logOut(ctx: Context): void {
  ctx.session.destroy()
  redirectWith(ctx, 'You are logged out.', ctx.getUrl('home'))
}

function enter(ctx: Context, user: User, greeting: string): void {
  // A new id, so that one which somebody knew before the login is worthless after it.
  ctx.session.regenerate(true).set('user', user).setOwner(user.id)
  redirectWith(ctx, greeting, ctx.getUrl('home'))
}
