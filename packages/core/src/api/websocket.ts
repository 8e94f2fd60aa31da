import type { FastifyInstance, FastifyRequest, RouteShorthandOptions } from 'fastify'
import { NeedsWebSocket, UseWebSocketMethod } from '../base/errors.js'
import { exchangeOfRequest, INTERRUPT } from '../exchange/exchange.js'

/** The option by which `websocket()` marks its routes. */
export const kWebSocket = Symbol('flight.websocket')

/** The options that make @fastify/websocket serve a route of `websocket()`. It upgrades in the place of the handler. */
export function webSocketOptions(
  scope: FastifyInstance,
  label: string,
  given: RouteShorthandOptions,
  isWebSocket: boolean,
): object | undefined {
  if (Reflect.get(given, 'websocket')) throw new UseWebSocketMethod(label)
  if (!isWebSocket) return undefined
  if (!scope.hasDecorator('websocketServer')) throw new NeedsWebSocket(label)
  // OpenAPI cannot describe a WebSocket, so the plugin hides its own routes too.
  return { schema: { hide: true, ...given.schema }, wsHandler: openSocket }
}

async function openSocket(socket: { close(): void }, request: FastifyRequest): Promise<void> {
  const { ctx, match } = exchangeOfRequest(request)!
  const { route } = match!.entry
  try {
    await route.action(ctx, socket, ...match!.values.slice(route.scopeParams))
  } catch (error) {
    if (error !== INTERRUPT) throw error
    socket.close()
  }
}
