import type { Context } from '@fastify-flight/core'
import type { FastifyInstance } from 'fastify'
import type { Post } from '../data/posts.js'
import { field, findPost } from '../input.js'
import * as schemas from './schemas.js'
import { userOf } from './tokens.js'

export function postRoutes({ flight, jwt }: FastifyInstance): void {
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
      const { posts } = await ctx.posts().list(Number(ctx.request.query.page))
      return posts.map((post) => present(ctx, post))
    },
  )

  flight.get(
    '/posts/@id',
    { alias: 'api.post', schema: { tags, summary: 'Show a post', response: { 200: schemas.post } } },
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
      const draft = { title: field(ctx, 'title').trim(), body: field(ctx, 'body').trim() }
      const id = await ctx.posts().create(author.id, draft)
      ctx.response.status(201).header('Location', ctx.getUrl('api.post', { id }))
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
