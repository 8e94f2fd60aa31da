export { session, session as default } from './plugin.js'
export { redisStore } from './stores/redis.js'

export type { CsrfGuard } from './csrf.js'
export type { Sessions } from './plugin.js'
export type { Session, SessionData } from './session.js'
export type { SessionOptions } from './settings.js'
export type { RedisStoreOptions } from './stores/redis.js'
export type { SessionStore } from './stores/store.js'
