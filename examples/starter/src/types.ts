import type { Database } from '@fastify-flight/core/db'

declare module '@fastify-flight/core' {
  // A response that does not fit its schema, or a name that is not declared, does not compile.
  interface FlightTypeOptions {
    strict: true
  }

  interface FlightMethods {
    db(): Database
  }
}

declare module '@fastify-flight/session' {
  interface SessionData {
    visits: number
  }
}
