import type { Context } from '@fastify-flight/core'
import { positiveInteger } from '../input.js'

export function pageNumber(ctx: Context): number {
  return positiveInteger(ctx.request.query.page) ?? 1
}

/** The whole page, or only its list of posts for the script that adds older ones to the page on screen. */
export async function renderListing(ctx: Context, name: string, data: object): Promise<void> {
  await ctx.render(name, data, { block: ctx.request.query.only === 'listing' ? 'listing' : undefined })
}
