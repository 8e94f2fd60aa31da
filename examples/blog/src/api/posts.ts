import type { Context } from '@fastify-flight/core'
import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox'
import type { FastifyInstance } from 'fastify'
import type { Post } from '../data/posts.js'
import { cleanText, findPost } from '../input.js'
import * as schemas from './schemas.js'
import { userOf } from './tokens.js'

export function postRoutes(app: FastifyInstance): void {
  const { flight, jwt } = app.withTypeProvider<TypeBoxTypeProvider>()
  const tags = ['Posts']

  flight.get(
    '/posts',
    {
      schema: {
        tags,
        summary: 'List posts, newest first',
        querystring: schemas.pageQuery,
        response: { 200: schemas.posts },
      },
    },
    async (ctx) => {
      const { posts } = await ctx.posts().list(ctx.request.query.page ?? 1)
      return posts.map((post) => present(ctx, post))
    },
  )

  const show = flight.get(
    '/posts/@id',
    { schema: { tags, summary: 'Show a post', response: { 200: schemas.post } } },
    async (ctx, id) => present(ctx, await findPost(ctx, id)),
  )

  flight.post(
    '/posts',
    {
      onRequest: jwt.guard(),
      schema: {
        tags,
        summary: 'Publish a post',
        security: schemas.bearer,
        body: schemas.draft,
        response: { 201: schemas.post },
      },
    },
    async (ctx) => {
      const author = await userOf(ctx, ctx.req.user)
      const { title, body } = ctx.request.data
      const draft = { title: cleanText(title).trim(), body: cleanText(body).trim() }
      const id = await ctx.posts().create(author.id, draft)
      ctx.response.status(201).header('Location', show.url({ id }))
      return present(ctx, await findPost(ctx, String(id)))
    },
  )

  flight.delete(
    '/posts/@id',
    {
      onRequest: jwt.guard({ roles: 'admin' }),
      schema: {
        tags,
        summary: 'Delete any post, as an admin',
        security: schemas.bearer,
        response: { 204: schemas.noContent },
      },
    },
    async (ctx, id) => {
      const post = await findPost(ctx, id)
      await ctx.posts().delete(post.id)
      ctx.response.status(204)
    },
  )
}

/** The response schema drops the fields that it does not list. */
function present(ctx: Context, post: Post): Post & { image: string | null } {
  return { ...post, image: post.imageDigest === null ? null : ctx.getUrl('posts.image', { id: post.id }) }
}
