import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox'
import type { FastifyInstance } from 'fastify'
import { cleanText, field } from '../input.js'
import { PASSWORD_RATE } from '../limits.js'
import * as schemas from './schemas.js'
import { claimsOf, userOf, withAccount } from './tokens.js'

export function authRoutes(app: FastifyInstance): void {
  const { flight, jwt } = app.withTypeProvider<TypeBoxTypeProvider>()
  const tags = ['Accounts']

  flight.post(
    '/login',
    {
      config: { rateLimit: PASSWORD_RATE },
      schema: { tags, summary: 'Get a pair of tokens', body: schemas.credentials, response: { 200: schemas.tokens } },
    },
    async (ctx) => {
      const { username, password } = ctx.request.data
      const user = await ctx.users().authenticate(cleanText(username).trim(), cleanText(password))
      return user ? jwt.issueTokens(claimsOf(ctx, user)) : ctx.fail(401, 'The username or the password is wrong.')
    },
  )

  flight.post(
    '/refresh',
    {
      schema: {
        tags,
        summary: 'Trade a refresh token for a new pair',
        body: schemas.refreshToken,
        response: { 200: schemas.tokens },
      },
    },
    // The account is read again, so that a role which was taken away does not live on in its tokens.
    (ctx) =>
      jwt.refresh(cleanText(ctx.request.data.refresh_token), {
        claims: async (old) => claimsOf(ctx, await userOf(ctx, old)),
      }),
  )

  flight.post(
    '/logout',
    {
      onRequest: jwt.guard(),
      schema: {
        tags,
        summary: 'Revoke the access token',
        description: 'Send `{ "refresh_token": "…" }` as the body to revoke every token of the login.',
        security: schemas.bearer,
        response: { 204: schemas.noContent },
      },
    },
    async (ctx) => {
      await jwt.revoke(ctx.req.jwtToken)
      const refreshToken = field(ctx, 'refresh_token')
      if (refreshToken !== '') await jwt.revoke(refreshToken)
      ctx.response.status(204)
    },
  )

  flight.get(
    '/me',
    {
      onRequest: jwt.guard(),
      middleware: withAccount,
      schema: { tags, summary: 'Show your account', security: schemas.bearer, response: { 200: schemas.account } },
    },
    (ctx) => ({ ...ctx.get('account'), role: ctx.req.user.role }),
  )
}
