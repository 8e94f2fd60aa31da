import type { Context } from '@fastify-flight/core'
import type { FastifyPluginAsyncTypebox } from '@fastify/type-provider-typebox'
import { access, viewerId } from '../auth.js'
import { requests, responses } from '../schemas.js'
import {
  createArticle,
  deleteArticle,
  findArticle,
  listArticles,
  setFavorite,
  updateArticle,
  type Article,
} from '../store/articles.js'
import { listTags } from '../store/tags.js'

export const articleRoutes: FastifyPluginAsyncTypebox = async (app) => {
  const { anyone, members } = access(app)
  const one = { params: requests.slug, response: responses.article }

  app.flight.get('/tags', { schema: { response: responses.tags } }, async (ctx) => ({ tags: await listTags(ctx.db()) }))

  app.flight.get(
    '/articles',
    { ...anyone, schema: { querystring: requests.filter, response: responses.articles } },
    (ctx) => listArticles(ctx.db(), viewerId(ctx), ctx.request.query),
  )

  // The first route that matches wins, so this one comes before `@slug`.
  app.flight.get(
    '/articles/feed',
    { ...members, schema: { querystring: requests.page, response: responses.articles } },
    (ctx) => listArticles(ctx.db(), viewerId(ctx), { ...ctx.request.query, followedBy: viewerId(ctx) }),
  )

  app.flight.post(
    '/articles',
    { ...members, schema: { body: requests.newArticle, response: responses.newArticle } },
    async (ctx) => {
      const slug = await createArticle(ctx.db(), viewerId(ctx), ctx.request.data.article)
      ctx.json({ article: await articleAt(ctx, slug) }, 201)
    },
  )

  app.flight.get('/articles/@slug', { ...anyone, schema: one }, async (ctx, slug) => ({
    article: await articleAt(ctx, slug),
  }))

  app.flight.put(
    '/articles/@slug',
    { ...members, schema: { ...one, body: requests.articleChanges } },
    async (ctx, slug) => {
      const newSlug = await updateArticle(ctx.db(), await ownArticleAt(ctx, slug), ctx.request.data.article)
      return { article: await articleAt(ctx, newSlug) }
    },
  )

  app.flight.delete('/articles/@slug', { ...members, schema: { params: requests.slug } }, async (ctx, slug) => {
    const { id } = await ownArticleAt(ctx, slug)
    await deleteArticle(ctx.db(), id)
    ctx.response.status(204)
  })

  app.flight.route('POST|DELETE /articles/@slug/favorite', { ...members, schema: one }, async (ctx, slug) => {
    const { id } = await articleAt(ctx, slug)
    await setFavorite(ctx.db(), viewerId(ctx), id, ctx.request.method === 'POST')
    return { article: await articleAt(ctx, slug) }
  })
}

export async function articleAt(ctx: Context, slug: string): Promise<Article> {
  return (await findArticle(ctx.db(), viewerId(ctx), slug)) ?? ctx.fail(404, 'There is no such article')
}

async function ownArticleAt(ctx: Context, slug: string): Promise<Article> {
  const article = await articleAt(ctx, slug)
  return article.author.id === viewerId(ctx) ? article : ctx.fail(403, 'Only its author may change an article')
}
