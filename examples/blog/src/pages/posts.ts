import type { Context } from '@fastify-flight/core'
import type { Post } from '../data/posts.js'
import { findPost } from '../input.js'
import { pageNumber, renderListing } from './listing.js'
import { readPostForm } from './post-form.js'
import { currentUser, redirectWith } from './visitor.js'

export async function index(ctx: Context): Promise<void> {
  const listing = await ctx.posts().list(pageNumber(ctx))
  await renderListing(ctx, 'posts/index', { title: 'Latest posts', listing })
}

export async function show(ctx: Context, id: string): Promise<void> {
  const post = await findPost(ctx, id)
  const isOwn = post.authorId === ctx.session.get('user')?.id
  // A browser without scripts comes here to be asked whether to delete the post.
  if (isOwn && ctx.request.query.confirm === 'delete') return ctx.render('posts/delete', { title: 'Delete post', post })
  await ctx.render('posts/show', { title: post.title, post, isOwn })
}

export async function create(ctx: Context): Promise<void> {
  await ctx.render('posts/create', { title: 'New post' })
}

export async function store(ctx: Context): Promise<void> {
  const { draft, errors } = await readPostForm(ctx)
  if (errors.length > 0) {
    ctx.response.status(422)
    return ctx.render('posts/create', { title: 'New post', draft, errors })
  }
  const id = await ctx.posts().create(currentUser(ctx).id, draft)
  redirectWith(ctx, 'Your post is published.', ctx.getUrl('posts.show', { id }))
}

export async function edit(ctx: Context, id: string): Promise<void> {
  const post = await findOwnPost(ctx, id)
  await ctx.render('posts/edit', { title: 'Edit post', post, draft: post })
}

export async function update(ctx: Context, id: string): Promise<void> {
  const post = await findOwnPost(ctx, id)
  const { draft, errors } = await readPostForm(ctx)
  if (errors.length > 0) {
    ctx.response.status(422)
    return ctx.render('posts/edit', { title: 'Edit post', post, draft, errors })
  }
  await ctx.posts().update(post.id, draft)
  redirectWith(ctx, 'Your changes are saved.', ctx.getUrl('posts.show', { id }))
}

export async function destroy(ctx: Context, id: string): Promise<void> {
  const post = await findOwnPost(ctx, id)
  await ctx.posts().delete(post.id)
  redirectWith(ctx, 'Your post is deleted.', ctx.getUrl('posts.index'))
}

async function findOwnPost(ctx: Context, id: string): Promise<Post> {
  const post = await findPost(ctx, id)
  if (post.authorId !== currentUser(ctx).id) ctx.fail(403, 'Only its author can change a post.')
  return post
}
