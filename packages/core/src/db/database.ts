import { migrate } from './migrations/migrate.js'
import { readSettings, type DatabaseOptions } from './options.js'
import { Pooled } from './pooled.js'
import { Queries } from './queries.js'
import { readTarget } from './target.js'

/**
 * SQLite, PostgreSQL or MySQL behind the same few methods. It connects on the first call.
 *
 * @example
 * app.flight.register('db', Database, ['sqlite:blog.db'])
 * app.flight.get('/posts', (ctx) => ctx.db().fetchAll('SELECT * FROM posts'))
 */
export class Database extends Queries {
  readonly #pooled: Pooled
  #closing: Promise<void> | undefined

  /** @param url `sqlite:<path>`, `sqlite::memory:`, `postgres://…` or `mysql://…`. */
  constructor(url: string, options: DatabaseOptions = {}) {
    const target = readTarget(url)
    const pooled = new Pooled(target, readSettings(options, target.dialect))
    super(target.dialect, pooled)
    this.#pooled = pooled
  }

  /**
   * Runs the numbered `.sql` files of a folder that the database has not had, in numeric order. Gives their names.
   *
   * @example
   * await db.migrate(new URL('migrations', import.meta.url))
   */
  migrate(folder: string | URL): Promise<string[]> {
    return migrate(this.#pooled, this.dialect, folder)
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
