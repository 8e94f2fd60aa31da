import { mkdirSync } from 'node:fs'
import { join, resolve } from 'node:path'

export interface Config {
  readonly port: number
  readonly host: string
  /** The folder for the SQLite file, the keys, sessions and revoked tokens. */
  readonly dataPath: string
  readonly databaseUrl: string
  readonly redisUrl: string | undefined
  /** The addresses of proxies whose `X-Forwarded-*` headers count. */
  readonly trustProxy: string | false
  readonly logLevel: string
  readonly env: NodeJS.ProcessEnv
}

/** Everything has a default, so that an application runs with no configuration at all. */
export function readConfig(name: string, env: NodeJS.ProcessEnv = process.env): Config {
  const port = Number(env.PORT || 3000)
  if (!Number.isInteger(port) || port < 0 || port > 65_535)
    throw new Error(`PORT must be from 0 to 65535, not "${env.PORT}".`)

  const dataPath = resolve(env.DATA_PATH || join('var', name))
  mkdirSync(dataPath, { recursive: true, mode: 0o700 })
  const databaseUrl = env.DATABASE_URL || `sqlite:${join(dataPath, `${name}.db`)}`
  if (!/^(?:sqlite|postgres|postgresql):/.test(databaseUrl))
    throw new Error('DATABASE_URL must start with "sqlite:" or "postgres://".')

  return {
    port,
    host: env.HOST || '127.0.0.1',
    dataPath,
    databaseUrl,
    redisUrl: env.REDIS_URL || undefined,
    trustProxy: env.TRUST_PROXY || false,
    logLevel: env.LOG_LEVEL || 'info',
    env,
  }
}
