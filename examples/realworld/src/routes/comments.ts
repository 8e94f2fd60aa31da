import type { FastifyInstance } from 'fastify'
import { access, viewerId } from '../auth.js'
import { bodyOf } from '../input.js'
import { requests, responses } from '../schemas.js'
import { createComment, deleteComment, findComment, listComments } from '../store/comments.js'
import { articleAt } from './articles.js'

export async function commentRoutes(app: FastifyInstance): Promise<void> {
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
        const id = await createComment(ctx.db(), viewerId(ctx), article.id, bodyOf<'newComment'>(ctx).comment.body)
        return { comment: await findComment(ctx.db(), viewerId(ctx), article.id, id) }
      },
    )

    router.delete('/@id', { ...members, schema: { params: requests.commentId } }, async (ctx, slug, id) => {
      const article = await articleAt(ctx, slug)
      const comment =
        (await findComment(ctx.db(), viewerId(ctx), article.id, Number(id))) ??
        ctx.fail(404, 'There is no such comment')
      if (comment.author.id !== viewerId(ctx)) ctx.fail(403, 'Only its author may delete a comment')
      await deleteComment(ctx.db(), comment.id)
      ctx.response.status(204)
    })
  })
}
