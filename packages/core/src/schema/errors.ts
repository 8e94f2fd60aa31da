import { createError } from '@fastify/error'

export const UnfitResponse = createError<[route: string, issues: string]>(
  'FLIGHT_RESPONSE_UNFIT',
  'The response of "%s" does not fit its schema at %s.',
)
export const AsyncResponseSchema = createError<[route: string]>(
  'FLIGHT_RESPONSE_SCHEMA_ASYNC',
  'The response schema of "%s" is async, but a response is serialised at once. Do the async work in the handler.',
)
