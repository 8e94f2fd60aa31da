import { Database, isDatabaseError, type Field, type QueryEvent, type RunResult } from '@fastify-flight/core/db'
import pg from 'pg'
import { typeOf } from '../support/exact.js'

interface Post {
  title: string
  tags?: string[]
}

declare const post: Post
declare const error: unknown
const db = new Database('', {
  driver: pg,
  onConnect: (connection) => connection.runQuery(''),
  onQuery: (event) => typeOf(event).is<QueryEvent>(),
})

typeOf(await db.insert('posts', post)).is<RunResult>()
await db.insert('posts', [post, post], { returning: 'id' })
await db.insert('posts', [{ grid: [[1], [2]], at: new Date() }])
await db.update('posts', post as Partial<Post>, 'id = :id', { id: 1 })
await db.transaction((tx) => tx.delete('posts', 'id = ?', [1]), { isolation: 'serializable' })
typeOf(await db.fetchColumn('')).is<Field[]>()
typeOf(await db.fetchPairs<number, string>('')).is<Map<number, string>>()
typeOf(await db.migrate(new URL('file:///'))).is<string[]>()
if (isDatabaseError(error, 'FLIGHT_DB_DEADLOCK')) typeOf(error.code).is<'FLIGHT_DB_DEADLOCK'>()

// @ts-expect-error
isDatabaseError(error, 'FLIGHT_DB_DEADLOK')
// @ts-expect-error
await db.insert('posts', { author: { id: 1 } })
// @ts-expect-error
await db.insert('posts', [{ title: undefined }])
// @ts-expect-error
await db.insert('posts', 'title')
// @ts-expect-error
await db.delete('posts')
// @ts-expect-error
await db.transaction(() => {}, { isolation: 'snapshot' })
// @ts-expect-error
await db.transaction((tx) => tx.migrate(''))
