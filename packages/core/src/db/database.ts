import { badArgument } from '../errors.js'
import { knownEntries } from '../settings.js'
import { Pooled, type Limits } from './pooled.js'
import { Queries } from './queries.js'
import { readTarget } from './target.js'
import type { DatabaseOptions } from './types.js'

/**
 * SQLite, PostgreSQL or MySQL behind the same few methods. It connects on the first call.
 *
 * @example
 * app.flight.register('db', Database, ['sqlite:blog.db'])
 * app.flight.get('/posts/@id', (ctx, id) => ctx.db().fetchRow('SELECT * FROM posts WHERE id = ?', [id]))
 */
export class Database extends Queries {
  readonly #pooled: Pooled
  #closing: Promise<void> | undefined

  /** @param url `sqlite:<path>`, `sqlite::memory:`, `postgres://…` or `mysql://…`. */
  constructor(url: string, options: DatabaseOptions = {}) {
    const target = readTarget(url)
    const pooled = new Pooled(target, readLimits(options))
    super(target.dialect, pooled)
    this.#pooled = pooled
  }

  /**
   * Refuses new calls, gives the running ones `waitTimeout` to finish, and disconnects. A registered database is
   * closed with the server.
   *
   * @example
   * await db.close()
   */
  close(): Promise<void> {
    return (this.#closing ??= this.#pooled.close())
  }
}

// A longer timer would fire at once.
const LARGEST = 2 ** 31 - 1

function readLimits(options: unknown): Limits {
  if (typeof options !== 'object' || options === null) throw badArgument('The database options', 'an object', options)
  const limits: Limits = { poolSize: 10, waitTimeout: 5000 }
  for (const [name, value] of knownEntries(options, Object.keys(limits))) {
    const timed = name === 'waitTimeout'
    const limit = typeof value === 'number' && timed ? Math.ceil(value * 1000) : value
    if (typeof limit !== 'number' || !Number.isInteger(limit) || limit < 1 || limit > LARGEST) {
      throw badArgument(
        `The option "${name}"`,
        timed ? 'seconds, above 0 and up to 24 days' : 'a whole number above 0',
        value,
      )
    }
    limits[name as keyof Limits] = limit
  }
  return limits
}
