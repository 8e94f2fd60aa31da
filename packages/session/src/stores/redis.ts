import { BadOption } from '../errors.js'
import { Redis, type RedisClient } from './redis-client.js'
import type { SessionStore } from './store.js'

export interface RedisStoreOptions {
  /** The seconds that Redis has to answer, after which the request gets a 503. Default: 1. */
  timeout?: number | undefined
}

// Damage can leave a value that decoding and encoding does not give back, and that no swap could then expect. So what
// is not base64 counts as no record, here and in `get`.
const SWAP = `
local stored = redis.call('GET', KEYS[1]) or ''
if stored ~= ARGV[1] then
  if ARGV[1] ~= '' then return 0 end
  local tail = string.sub(stored, -4)
  local ends = string.find(tail, '^[^=]+$') or string.find(tail, '^[^=][^=][AEIMQUYcgkosw048]=$') or string.find(tail, '^[^=][AQgw]==$')
  if #stored % 4 == 0 and ends and string.find(stored, '^[A-Za-z0-9+/]+=?=?$') then return 0 end
end
if ARGV[2] == '' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], ARGV[2], 'EX', ARGV[3]) end
return 1`

/**
 * Keeps sessions in Redis, for several machines. Connecting and closing the client is up to you.
 *
 * @example
 * await app.register(session, { encryptionKey, store: redisStore(new Redis(process.env.REDIS_URL)) })
 */
export function redisStore(client: RedisClient, { timeout = 1 }: RedisStoreOptions = {}): SessionStore {
  if (typeof timeout !== 'number' || !(timeout > 0 && timeout < 86_400))
    throw new BadOption('timeout', 'must be a number of seconds above 0')
  const redis = new Redis(client, timeout * 1000)
  // Records travel as base64, since each client has its own way to ask for bytes.
  const text = (bytes: Buffer | undefined): string => bytes?.toString('base64') ?? ''
  return {
    async get(name) {
      const stored = (await redis.get(name)) as string | Buffer | null
      if (stored === null) return undefined
      const encoded = String(stored)
      const bytes = Buffer.from(encoded, 'base64')
      return text(bytes) === encoded ? bytes : undefined
    },
    async swap(name, expected, next, ttl) {
      return Number(await redis.run(SWAP, name, [text(expected), text(next), String(ttl)])) === 1
    },
  }
}
