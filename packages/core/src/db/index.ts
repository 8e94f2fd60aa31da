export { Database } from './database.js'
export type { DatabaseOptions, Dialect, Field, Params, Queryable, Row, RunResult, Value } from './types.js'
