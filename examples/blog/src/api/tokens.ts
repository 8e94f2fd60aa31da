import { provide, type Context } from '@fastify-flight/core'
import type { JwtUser } from '@fastify-flight/jwt'
import type { Role, User } from '../data/users.js'

declare module '@fastify-flight/jwt' {
  interface JwtUser {
    role: Role
  }
}

export function claimsOf(ctx: Context, user: User): JwtUser {
  return { sub: String(user.id), role: ctx.users().roleOf(user) }
}

/** The account that a verified token stands for. */
export async function userOf(ctx: Context, { sub }: JwtUser): Promise<User> {
  return (await ctx.users().find(Number(sub))) ?? ctx.fail(401, 'This account no longer exists.')
}

/** For a route behind the token guard. */
export const withAccount = provide(async (ctx) => ({ account: await userOf(ctx, ctx.req.user) }))
