import type { Context } from '@fastify-flight/core'
import type { Post } from './data/posts.js'

/** A field of the body. A client can leave it out or send a list in its place, and both count as empty. */
export function field(ctx: Context, name: string): string {
  const value = ctx.request.data[name]
  return typeof value === 'string' ? cleanText(value) : ''
}

/** Browsers send line breaks as CRLF, and PostgreSQL cannot store a NUL. */
export function cleanText(text: string): string {
  return text.replaceAll('\r\n', '\n').replaceAll('\0', '')
}

/** A number from 1 up that fits an INTEGER column, or `undefined`. */
export function positiveInteger(text: unknown): number | undefined {
  return typeof text === 'string' && /^[1-9]\d{0,8}$/.test(text) ? Number(text) : undefined
}

/** The post that a URL names, or a 404. */
export async function findPost(ctx: Context, id: string): Promise<Post> {
  const number = positiveInteger(id)
  const post = number === undefined ? undefined : await ctx.posts().find(number)
  return post ?? ctx.fail(404, 'There is no such post.')
}
