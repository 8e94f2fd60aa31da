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

type List = readonly (Value | List)[]

/**
 * An array for `?`, or an object for `:name`. A value that is itself an array fills `IN (?)`, or on PostgreSQL an array.
 *
 * @example
 * await db.fetchAll('SELECT * FROM posts WHERE id IN (:ids)', { ids: [1, 2] })
 */
export type Params = List | Readonly<Record<string, Value | List>>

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
 * A row to write, by column name. `T` is the type of your object, which may be an interface.
 *
 * @example
 * const save = <T extends Columns<T>>(db: FullQueryable, row: T) => db.insert('posts', row)
 */
export type Columns<T> = object & { readonly [Name in keyof T]: Value | List }

/**
 * The last argument of `insert()`.
 *
 * @example
 * const { lastInsertId } = await db.insert('posts', { title: 'Hello' }, { returning: 'id' })
 */
export interface InsertOptions {
  /** The column to give as `lastInsertId`. PostgreSQL needs it for that; MySQL lacks it, though MariaDB has it. */
  returning?: string | undefined
}

/**
 * How much a transaction may see of those that run beside it.
 *
 * @example
 * const isolation: Isolation = 'serializable'
 */
export type Isolation = 'read uncommitted' | 'read committed' | 'repeatable read' | 'serializable'

/**
 * The second argument of `transaction()`.
 *
 * @example
 * await db.transaction((tx) => transfer(tx, 100), { isolation: 'serializable' })
 */
export interface TransactionOptions {
  /** Default: the server's. SQLite is always serializable. An inner transaction cannot have its own. */
  isolation?: Isolation | undefined
}

/**
 * The calls that run SQL, on a database or a transaction. It stays this small so that applications can write their own.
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

/**
 * All that a database and a transaction have in common.
 *
 * @example
 * const addTag = (db: FullQueryable, name: string) => db.insert('tags', { name })
 */
export interface FullQueryable extends Queryable {
  /**
   * Gives the first column of every row.
   *
   * @example
   * const titles = await db.fetchColumn<string>('SELECT title FROM posts')
   */
  fetchColumn<T = Field>(sql: string, params?: Params): Promise<T[]>

  /**
   * Gives a map from the first of two columns to the second, in the order of the rows.
   *
   * @example
   * const titleById = await db.fetchPairs<number, string>('SELECT id, title FROM posts')
   */
  fetchPairs<K = Field, V = Field>(sql: string, params?: Params): Promise<Map<K, V>>

  /**
   * Inserts a row, or many rows with the same columns: all of them or none.
   *
   * @example
   * const { lastInsertId } = await db.insert('posts', { title: 'Hello' })
   */
  insert<T extends Columns<T>>(table: string, rows: readonly T[] | T, options?: InsertOptions): Promise<RunResult>

  /**
   * Sets columns in the rows that match `where`, which is SQL with placeholders.
   *
   * @example
   * const { rowCount } = await db.update('posts', { title: 'Hi' }, 'id = ?', [7])
   */
  update<T extends Columns<T>>(table: string, changes: T, where: string, params?: Params): Promise<RunResult>

  /**
   * Deletes the rows that match `where`, which is SQL with placeholders.
   *
   * @example
   * const { rowCount } = await db.delete('posts', 'id IN (?)', [[7, 8]])
   */
  delete(table: string, where: string, params?: Params): Promise<RunResult>

  /**
   * Runs several statements on one connection, up to the first that fails. They take no values.
   *
   * @example
   * await db.runScript('CREATE TABLE tags (name TEXT); CREATE INDEX tags_by_name ON tags (name)')
   */
  runScript(sql: string): Promise<void>

  /** As for a {@link Queryable}, with a choice of isolation. */
  transaction<T>(work: (tx: FullQueryable) => T | PromiseLike<T>, options?: TransactionOptions): Promise<T>
}
