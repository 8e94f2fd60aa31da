import type { Queryable } from '@fastify-flight/core/db'
import { hashPassword, verifyPassword } from 'example-common'

export interface User {
  readonly id: number
  readonly username: string
}

export type Role = 'admin' | 'user'

export class Users {
  readonly #db: Queryable
  readonly #admins: ReadonlySet<string>

  constructor(db: Queryable, admins: readonly string[]) {
    this.#db = db
    this.#admins = new Set(admins.map((name) => name.toLowerCase()))
  }

  /** Gives `undefined` if the name is taken. The unique index decides that, so two requests cannot both get it. */
  async create(username: string, password: string): Promise<User | undefined> {
    return this.#db.fetchRow<User>(
      'INSERT INTO users (username, password_hash) VALUES (?, ?) ON CONFLICT DO NOTHING RETURNING id, username',
      [username, await hashPassword(password)],
    )
  }

  find(id: number): Promise<User | undefined> {
    return this.#db.fetchRow<User>('SELECT id, username FROM users WHERE id = ?', [id])
  }

  async authenticate(username: string, password: string): Promise<User | undefined> {
    const row = await this.#db.fetchRow<User & { hash: string | null }>(
      'SELECT id, username, password_hash AS hash FROM users WHERE LOWER(username) = LOWER(?)',
      [username],
    )
    const matches = await verifyPassword(password, row?.hash ?? undefined)
    return row && matches ? { id: row.id, username: row.username } : undefined
  }

  async setPassword(id: number, password: string): Promise<void> {
    await this.#db.runQuery('UPDATE users SET password_hash = ? WHERE id = ?', [await hashPassword(password), id])
  }

  roleOf({ username }: User): Role {
    return this.#admins.has(username.toLowerCase()) ? 'admin' : 'user'
  }
}
