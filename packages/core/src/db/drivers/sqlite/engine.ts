// The part of node:sqlite that is used here. @photostructure/sqlite has the same, and libsql.ts adapts libsql to it.
import { Duplicate, ForeignKey, type ErrorClass } from '../../errors.js'

export type SqliteValue = string | number | bigint | Uint8Array | null

export interface Prepared {
  all(...values: SqliteValue[]): unknown[]
  iterate(...values: SqliteValue[]): Iterator<unknown>
  run(...values: SqliteValue[]): { changes: number | bigint; lastInsertRowid: number | bigint }
  columns(): { name: string }[]
  setReadBigInts(on: boolean): void
  setReturnArrays(on: boolean): void
}

export interface Engine {
  readonly isTransaction: boolean
  /** Set where a write that meets a lock stays unfinished, and so blocks every later commit. */
  readonly needsLockFirst?: boolean
  prepare(sql: string): Prepared
  exec(sql: string): void
  close(): void
}

export type OpenEngine = (path: string) => Engine

// SQLite's extended result codes, whose lowest byte is the general one.
const BUSY = 5
const READONLY = 8
const FOREIGN_KEY = 787
const UNIQUE = 2067
const DUPLICATES = new Set([UNIQUE, 1555, 2579])

// @photostructure/sqlite gives no code from all() or an iterator, and ON DELETE RESTRICT has the code of a trigger.
// SQLite never translates these messages.
const BY_MESSAGE: [string, number][] = [
  ['database is locked', BUSY],
  ['FOREIGN KEY constraint failed', FOREIGN_KEY],
  ['UNIQUE constraint failed: ', UNIQUE],
]

function codeOf(error: unknown): number {
  const { errcode, rawCode, message } = (error ?? {}) as { errcode?: number; rawCode?: number; message?: string }
  return BY_MESSAGE.find(([start]) => message?.startsWith(start))?.[1] ?? errcode ?? rawCode ?? 0
}

export const isBusy = (error: unknown): boolean => (codeOf(error) & 0xff) === BUSY
export const isReadOnly = (error: unknown): boolean => (codeOf(error) & 0xff) === READONLY

export function classOf(error: unknown): ErrorClass | undefined {
  const code = codeOf(error)
  return code === FOREIGN_KEY ? ForeignKey : DUPLICATES.has(code) ? Duplicate : undefined
}

/** Runs SQL of this module's own, and gives its rows as arrays. */
export function rowsOf<T extends unknown[]>(engine: Engine, sql: string): T[] {
  const prepared = engine.prepare(sql)
  prepared.setReadBigInts(true)
  prepared.setReturnArrays(true)
  return prepared.all() as T[]
}
