import type { Exchange } from '../exchange/exchange.js'
import { Response } from './response.js'

/** Makes a response of what a handler returned. */
export function acceptResult(exchange: Exchange, value: unknown): void {
  if (value === undefined || value instanceof Response || value === exchange.ctx) return
  if (value instanceof Error) throw value
  if (value === exchange.reply) exchange.leaveToUser()
  else exchange.output.accept(value)
}
