import type { Context } from '@fastify-flight/core'
import { findPost } from '../input.js'

export async function showImage(ctx: Context, id: string): Promise<Buffer> {
  const post = await findPost(ctx, id)
  // An image can be replaced under the same URL, so caches must ask. If theirs is current, the bytes are never read.
  ctx.response.header('Cache-Control', 'no-cache')
  if (post.imageDigest !== null) ctx.etag(post.imageDigest)

  const image = (await ctx.posts().image(post.id)) ?? ctx.fail(404, 'This post has no image.')
  ctx.response.header('Content-Type', image.type)
  return image.bytes
}
