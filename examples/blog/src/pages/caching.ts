import { createHash } from 'node:crypto'
import type { MiddlewareObject } from '@fastify-flight/core'

/**
 * Answers 304 if the browser has this very page. The tag comes from the finished page rather than from a post's date,
 * because a page also shows who is logged in and any flash message.
 */
export const revalidate: MiddlewareObject = {
  after(ctx) {
    ctx.response.header('Cache-Control', 'private, no-cache')
    ctx.etag(createHash('sha256').update(ctx.response.getBody()).digest('base64url'))
  },
}
