import type { Context } from '@fastify-flight/core'
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { access, viewerId } from '../auth.js'
import { requests, responses } from '../schemas.js'
import { findProfile, setFollowing, type Profile } from '../store/profiles.js'

export const profileRoutes: FastifyPluginAsyncTypebox = async (app) => {
  const { anyone, members } = access(app)
  const schema = { params: requests.username, response: responses.profile }

  app.flight.get('/profiles/@username', { ...anyone, schema }, async (ctx, username) => ({
    profile: await profileOf(ctx, username),
  }))

  app.flight.route('POST|DELETE /profiles/@username/follow', { ...members, schema }, async (ctx, username) => {
    const profile = await profileOf(ctx, username)
    const following = ctx.request.method === 'POST'
    await setFollowing(ctx.db(), viewerId(ctx), profile.id, following)
    return { profile: { ...profile, following } }
  })
}

async function profileOf(ctx: Context, username: string): Promise<Profile> {
  return (await findProfile(ctx.db(), viewerId(ctx), username)) ?? ctx.fail(404, 'There is no such profile')
}
