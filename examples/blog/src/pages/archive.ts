import type { Context } from '@fastify-flight/core'
import { formatMonth } from './helpers.js'
import { pageNumber, renderListing } from './listing.js'

export async function showArchive(ctx: Context, year?: string, month?: string): Promise<void> {
  const period = [year, month].filter(Boolean).join('-')
  const [listing, months] = await Promise.all([ctx.posts().list(pageNumber(ctx), period), ctx.posts().months()])
  const title = year && month ? formatMonth(year, month) : (year ?? 'Archive')
  await renderListing(ctx, 'archive', { title, listing, months, period })
}
