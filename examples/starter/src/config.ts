import { existsSync } from 'node:fs'
import { join } from 'node:path'

/** A path in the project, wherever the server was started from. */
export const inProject = (path: string): string => join(import.meta.dirname, '..', path)

// A variable that is set already wins over the file.
if (existsSync(inProject('.env'))) process.loadEnvFile(inProject('.env'))

export interface Config {
  /** Shows edited templates at once, and an error's stack in the response. */
  dev: boolean
  host: string
  port: number
  logLevel: string
  /** The addresses of the proxies in front of the server. */
  trustProxy: string | false
  /** The folder for the database and the sessions. */
  dataPath: string
  sessionKey: string
  jwtSecret: string
}

export function readConfig(env: NodeJS.ProcessEnv = process.env): Config {
  function key(name: string): string {
    const value = env[name]
    if (!value) throw new Error(`Set ${name}, in .env or in the environment. "openssl rand -base64 32" makes a key.`)
    return value
  }

  return {
    dev: process.argv.includes('--dev'),
    host: env.HOST || '127.0.0.1',
    port: Number(env.PORT || 3000),
    logLevel: env.LOG_LEVEL || 'info',
    trustProxy: env.TRUST_PROXY || false,
    dataPath: env.DATA_PATH || inProject('var'),
    sessionKey: key('SESSION_KEY'),
    jwtSecret: key('JWT_SECRET'),
  }
}
