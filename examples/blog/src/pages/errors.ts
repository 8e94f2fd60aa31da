import { STATUS_CODES } from 'node:http'
import type { Context } from '@fastify-flight/core'
import { showStaleForm } from './stale-form.js'
import { ensureOwner } from './visitor.js'

/** Error handlers are common to all scopes, so this one leaves the API its default answer, which is JSON. */
export async function showError(ctx: Context, error: Error): Promise<void> {
  if (/^\/api(?:[/?]|$)/i.test(ctx.request.url)) return ctx._error(error)

  if ('code' in error && error.code === 'FLIGHT_SESSION_BAD_CSRF_TOKEN') return showStaleForm(ctx)

  const status = ctx.response.status()
  if (status === 404) ensureOwner(ctx.session)
  await ctx.render('error', { title: STATUS_CODES[status] ?? 'Error', status, message: explain(status, error) })
}

function explain(status: number, error: Error): string {
  // The message of a server error is for the log alone.
  if (status >= 500) return 'Something went wrong on our side. Please try again in a moment.'
  if (status === 404) return 'There is nothing at this address.'
  return error.message
}
