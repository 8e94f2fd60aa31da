export {
  BadFormat,
  BadRefreshToken,
  BadSignature,
  Expired,
  Forbidden,
  Invalid,
  Missing,
  Revoked,
  Unavailable,
  WrongType,
} from './errors.js'
export { jwt, jwt as default } from './plugin.js'
export { fileStore } from './stores/file.js'
export { memoryStore } from './stores/memory.js'
export { redisStore } from './stores/redis.js'

export type { GuardOptions } from './admission.js'
export type { Jwt } from './api.js'
export type { JwtUser } from './claims.js'
export type { VerifyOptions } from './expected.js'
export type { Guard } from './guard.js'
export type { JwtOptions } from './options.js'
export type { IssueOptions, RefreshOptions, Tokens } from './refresh.js'
export type { SignOptions } from './sign.js'
export type { RedisStoreOptions } from './stores/redis.js'
export type { TokenStore } from './stores/store.js'
