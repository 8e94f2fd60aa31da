/**
 * The kind of database, whose SQL the statements are written in. MariaDB counts as `'mysql'`.
 *
 * @example
 * const random = db.dialect === 'mysql' ? 'RAND()' : 'RANDOM()'
 */
export type Dialect = 'sqlite' | 'postgres' | 'mysql'

/**
 * What a placeholder takes.
 *
 * @example
 * const values: Value[] = ['Ann', 42, true, new Date(), null]
 */
export type Value = string | number | bigint | boolean | Date | Uint8Array | null

/**
 * An array for `?`, or an object for `:name`. A value that is itself an array fills `IN (?)`.
 *
 * @example
 * await db.fetchAll('SELECT * FROM posts WHERE id IN (:ids)', { ids: [1, 2] })
 */
export type Params = readonly (Value | readonly Value[])[] | Readonly<Record<string, Value | readonly Value[]>>

/**
 * What a column holds. An integer is a `bigint` only where a `number` would round it. `object` covers dates, buffers
 * and PostgreSQL's JSON and arrays.
 *
 * @example
 * const title: Field | undefined = await db.fetchField('SELECT title FROM posts')
 */
export type Field = string | number | bigint | boolean | object | null

/**
 * A row by column name.
 *
 * @example
 * const rows: Row[] = await db.fetchAll('SELECT * FROM posts')
 */
export type Row = Record<string, Field>

/**
 * What a statement did.
 *
 * @example
 * const { rowCount, lastInsertId } = await db.runQuery('INSERT INTO posts (title) VALUES (?)', ['Hello'])
 */
export interface RunResult {
  /** The rows that it inserted, matched or deleted, or else the rows that it gave. */
  rowCount: number
  /** The id of the row that it inserted. With `RETURNING`, which PostgreSQL needs, that is the first column. */
  lastInsertId: number | bigint | string | undefined
}

/**
 * The second argument of `new Database()`.
 *
 * @example
 * new Database('postgres://blog@localhost/blog', { poolSize: 20, waitTimeout: 2 })
 */
export interface DatabaseOptions {
  /** The most connections to a server, or the most open streams on an SQLite file. Default: 10. */
  poolSize?: number | undefined
  /** Seconds that a call may wait for a free connection, a new one or SQLite's lock. Default: 5. */
  waitTimeout?: number | undefined
}

/**
 * What a database and a transaction have in common.
 *
 * @example
 * const countPosts = (db: Queryable) => db.fetchField<number>('SELECT COUNT(*) FROM posts')
 */
export interface Queryable {
  readonly dialect: Dialect

  /**
   * Runs one statement, and says what it did.
   *
   * @example
   * const { rowCount } = await db.runQuery('DELETE FROM posts WHERE id = ?', [7])
   */
  runQuery(sql: string, params?: Params): Promise<RunResult>

  /**
   * Gives every row. The row type is taken on trust.
   *
   * @example
   * const posts = await db.fetchAll<Post>('SELECT * FROM posts WHERE id IN (?)', [[1, 2]])
   */
  fetchAll<T = Row>(sql: string, params?: Params): Promise<T[]>

  /**
   * Gives the first row, if there is one.
   *
   * @example
   * const post = await db.fetchRow<Post>('SELECT * FROM posts WHERE id = :id', { id })
   */
  fetchRow<T = Row>(sql: string, params?: Params): Promise<T | undefined>

  /**
   * Gives the first column of the first row, if there is one.
   *
   * @example
   * const count = await db.fetchField<number>('SELECT COUNT(*) FROM posts')
   */
  fetchField<T = Field>(sql: string, params?: Params): Promise<T | undefined>

  /**
   * Gives rows as fast as they are taken. It holds a connection from the first row until the loop ends.
   *
   * @example
   * for await (const post of db.stream<Post>('SELECT * FROM posts')) console.log(post.title)
   */
  stream<T = Row>(sql: string, params?: Params): AsyncGenerator<T, void, void>

  /**
   * Commits what `work` does on `tx`, or rolls it back if `work` throws. On a transaction, it makes a savepoint.
   *
   * @example
   * await db.transaction(async (tx) => {
   *   await tx.runQuery('DELETE FROM comments WHERE post = ?', [7])
   *   await tx.runQuery('DELETE FROM posts WHERE id = ?', [7])
   * })
   */
  transaction<T>(work: (tx: Queryable) => T | PromiseLike<T>): Promise<T>
}
