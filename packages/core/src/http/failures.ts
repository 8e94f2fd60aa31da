import { inspect } from 'node:util'
import { isErrorStatus } from '../extension/error-handlers.js'

export interface HttpError extends Error {
  code?: unknown
  status?: unknown
  statusCode?: unknown
  /** `true` shows the message of a 5xx, as in the package http-errors. */
  expose?: unknown
  headers?: Record<string, string>
}

/** Plugins such as @fastify/rate-limit throw plain objects that are meant to be the response. */
const thrownObjects = new WeakMap<Error, object>()

export function asError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown
  if (typeof thrown !== 'object' || thrown === null) return new Error(String(thrown), { cause: thrown })
  const error = Object.assign(new Error(inspect(thrown), { cause: thrown }), thrown)
  thrownObjects.set(error, thrown)
  return error
}

/** The object that `asError` made this error of, if it did. */
export function thrownObjectOf(error: Error): object | undefined {
  return thrownObjects.get(error)
}

export function statusOf({ statusCode, status }: HttpError, otherwise: number): number {
  return [statusCode, status, otherwise].find(isErrorStatus) ?? 500
}
