import { Database, type Field, type Queryable, type Row } from '@fastify-flight/core/db'
import { typeOf } from '../support/exact.js'

interface Post {
  title: string
}

const db = new Database('sqlite::memory:', { poolSize: 2 })
db satisfies Queryable

typeOf(await db.fetchAll('')).is<Row[]>()
typeOf(await db.fetchAll<Post>('', [1, [2n, 'a'], null, new Date(), Buffer.of()])).is<Post[]>()
typeOf(await db.fetchRow<Post>('', { ids: [1] as const })).is<Post | undefined>()
typeOf(await db.fetchField('')).is<Field | undefined>()
typeOf((await db.runQuery('')).lastInsertId).is<number | bigint | string | undefined>()
typeOf(await db.transaction((tx) => tx.fetchField<number>(''))).is<number | undefined>()
for await (const post of db.stream<Post>('')) typeOf(post).is<Post>()

// @ts-expect-error
await db.runQuery('', [undefined])
// @ts-expect-error
await db.runQuery('', { post: { title: '' } })
// @ts-expect-error
await db.transaction((tx) => tx.close())
// @ts-expect-error
new Database('', { pool: 1 })

// An application's own Queryable needs only these.
declare const own: Pick<
  Queryable,
  'dialect' | 'runQuery' | 'fetchAll' | 'fetchRow' | 'fetchField' | 'stream' | 'transaction'
>
own satisfies Queryable
