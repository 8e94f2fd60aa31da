import type { Context } from '@fastify-flight/core'
import { hashPassword, verifyPassword } from 'example-common'
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { access, viewerId } from '../auth.js'
import { requests, responses } from '../schemas.js'
import { createUser, findUser, findUserByEmail, updateUser, type User } from '../store/users.js'

export const userRoutes: FastifyPluginAsyncTypebox = async (app) => {
  const { members } = access(app)
  const logIn = async (user: User) => ({ user: { ...user, token: await app.jwt.sign({ sub: String(user.id) }) } })

  app.flight.post('/users', { schema: { body: requests.newUser, response: responses.newUser } }, async (ctx) => {
    const { password, ...account } = ctx.request.data.user
    const user = await saved(ctx, createUser(ctx.db(), { ...account, passwordHash: await hashPassword(password) }))
    ctx.json(await logIn(user), 201)
  })

  app.flight.post('/users/login', { schema: { body: requests.login, response: responses.user } }, async (ctx) => {
    const { email, password } = ctx.request.data.user
    const user = await findUserByEmail(ctx.db(), email)
    const matches = await verifyPassword(password, user?.passwordHash)
    return user && matches ? logIn(user) : ctx.fail(401, 'The email or the password is wrong')
  })

  app.flight.get('/user', { ...members, schema: { response: responses.user } }, async (ctx) => {
    const user = (await findUser(ctx.db(), viewerId(ctx))) ?? ctx.fail(401, 'The account does not exist')
    // A new token here would let a stolen one be renewed for ever.
    return { user: { ...user, token: ctx.req.jwtToken } }
  })

  app.flight.put(
    '/user',
    { ...members, schema: { body: requests.userChanges, response: responses.user } },
    async (ctx) => {
      const { password, ...changes } = ctx.request.data.user
      const passwordHash = password === undefined ? undefined : await hashPassword(password)
      const user = await saved(ctx, updateUser(ctx.db(), viewerId(ctx), { ...changes, passwordHash }))
      if (password === undefined) return { user: { ...user, token: ctx.req.jwtToken } }

      // Whoever knew the old password may be logged in elsewhere.
      await app.jwt.revokeSubject(String(user.id))
      return logIn(user)
    },
  )
}

/** The unique indexes decide what is taken, since two requests could both pass a check made beforehand. */
async function saved(ctx: Context, write: Promise<User | undefined>): Promise<User> {
  try {
    return (await write) ?? ctx.fail(401, 'The account does not exist')
  } catch (error) {
    if (error instanceof Error && 'code' in error && error.code === 'FLIGHT_DB_DUPLICATE')
      ctx.fail(422, 'The email or the username is already taken')
    throw error
  }
}
