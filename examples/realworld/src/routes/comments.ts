import type { Context } from '@fastify-flight/core'
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { access, viewerId } from '../auth.js'
import { requests, responses } from '../schemas.js'
import { createComment, deleteComment, findComment, listComments, type Comment } from '../store/comments.js'
import { articleAt } from './articles.js'

export const commentRoutes: FastifyPluginAsyncTypebox = async (app) => {
  const { anyone, members } = access(app)
  const params = requests.slug

  app.flight.group('/articles/@slug/comments', (router) => {
    router.get('', { ...anyone, schema: { params, response: responses.comments } }, async (ctx, slug) => {
      const article = await articleAt(ctx, slug)
      return { comments: await listComments(ctx.db(), viewerId(ctx), article.id) }
    })

    router.post(
      '',
      { ...members, schema: { params, body: requests.newComment, response: responses.comment } },
      async (ctx, slug) => {
        const article = await articleAt(ctx, slug)
        const id = await createComment(ctx.db(), viewerId(ctx), article.id, ctx.request.data.comment.body)
        return { comment: await commentAt(ctx, article.id, id) }
      },
    )

    router.delete('/@id', { ...members, schema: { params: requests.commentId } }, async (ctx, slug) => {
      const article = await articleAt(ctx, slug)
      const comment = await commentAt(ctx, article.id, ctx.req.params.id)
      if (comment.author.id !== viewerId(ctx)) ctx.fail(403, 'Only its author may delete a comment')
      await deleteComment(ctx.db(), comment.id)
      ctx.response.status(204)
    })
  })
}

async function commentAt(ctx: Context, articleId: number, id: number): Promise<Comment> {
  return (await findComment(ctx.db(), viewerId(ctx), articleId, id)) ?? ctx.fail(404, 'There is no such comment')
}
