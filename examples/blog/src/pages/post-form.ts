import { readFile } from 'node:fs/promises'
import type { Context } from '@fastify-flight/core'
import { recognizeImage } from '../data/images.js'
import type { Draft } from '../data/posts.js'
import { field } from '../input.js'
import { MAX_BODY_LENGTH, MAX_IMAGE_SIZE, MAX_TITLE_LENGTH } from '../limits.js'

/** What was typed comes back with the errors, so that the form can show it again. */
export async function readPostForm(ctx: Context): Promise<{ draft: Draft; errors: string[] }> {
  const title = field(ctx, 'title').trim()
  const body = field(ctx, 'body').trim()
  const upload = ctx.request.getFile('image')
  // The page's script leaves out a file that the server would not read to its end, and says so in a field.
  const isTooLarge = (upload?.size ?? 0) > MAX_IMAGE_SIZE || field(ctx, 'image_too_large') !== ''
  const image = upload && !isTooLarge ? recognizeImage(await readFile(upload.path)) : undefined

  const errors: string[] = []
  if (title === '') errors.push('Give the post a title.')
  if (title.length > MAX_TITLE_LENGTH) errors.push(`A title has at most ${MAX_TITLE_LENGTH} characters.`)
  if (body === '') errors.push('Write some text.')
  if (body.length > MAX_BODY_LENGTH) errors.push(`The text has at most ${MAX_BODY_LENGTH} characters.`)
  if (isTooLarge) errors.push(`The image is too large. Choose one of at most ${MAX_IMAGE_SIZE / 2 ** 20} MiB.`)
  else if (upload && !image) errors.push('The image must be a PNG, JPEG, GIF or WebP file.')
  return { draft: { title, body, image }, errors }
}
