import type { Context } from '@fastify-flight/core'
import { positiveInteger } from '../input.js'
import { formatMonth } from './helpers.js'

export async function showArchive(ctx: Context, year?: string, month?: string): Promise<void> {
  const page = positiveInteger(ctx.request.query.page) ?? 1
  const period = [year, month].filter(Boolean).join('-')
  const [listing, months] = await Promise.all([ctx.posts().list(page, period), ctx.posts().months()])
  const title = year && month ? formatMonth(year, month) : (year ?? 'Archive')
  await ctx.render('archive', { title, listing, months, period })
}
