// What a few plugins keep on a request in private, where a pass or an upgrade must take care of it.
import type { IncomingMessage } from 'node:http'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { PrivateField } from './private-fields.js'

interface PendingCookie {
  readonly name: string
  readonly value: string
  readonly opts: object
}

const pendingCookies = new PrivateField<Map<string, PendingCookie> | null>('fastify.reply.setCookies')
const upgradeSocket = new PrivateField<unknown>('ws-socket')

/** Whether a property of the request is one that it has once, whichever route answers. */
export function isPluginState(key: string | symbol, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false
  // @fastify/secure-session can have further sessions, under names that the application chooses.
  return key === 'session' || key === 'view' || key === 'cookies' || value.constructor?.name === 'Session'
}

/** Called when a hook's value is dropped. @fastify/otel ends only the span that is on the request in the end. */
export function retire(key: string | symbol, value: unknown): void {
  if (typeof key === 'symbol' && key.description === 'fastify otel request spans')
    (value as { end?(): void } | null | undefined)?.end?.()
}

/** @fastify/rate-limit marks a request that one of its limiters has counted, and all others then let it through. */
export function isRateLimitMark(key: symbol): boolean {
  return key.description === 'fastify.request.rateLimitRan'
}

export function clearRateLimitMarks(request: FastifyRequest): void {
  for (const key of Object.getOwnPropertySymbols(request)) if (isRateLimitMark(key)) Reflect.set(request, key, false)
}

/** @fastify/cookie holds cookies back until its `onSend` hook, which the next scope may not have. */
export function flushCookies(reply: FastifyReply): void {
  const cookies = pendingCookies.find(reply)
  const server = reply.server as { serializeCookie?(name: string, value: string, options: object): string }
  if (!cookies || server.serializeCookie === undefined) return
  for (const { name, value, opts } of cookies.values())
    reply.header('set-cookie', server.serializeCookie(name, value, opts))
  cookies.clear()
}

/** Whether @fastify/websocket holds this request's socket, ready to upgrade it. */
export function isUpgrade(raw: IncomingMessage): boolean {
  return raw.headers.upgrade !== undefined && Boolean(upgradeSocket.find(raw))
}

/** Makes @fastify/websocket take an upgrade for a plain request, until the function that this gives is called. */
export function hideUpgrade(raw: IncomingMessage): () => void {
  const socket = upgradeSocket.get(raw)
  upgradeSocket.set(raw, undefined)
  return () => upgradeSocket.set(raw, socket)
}
