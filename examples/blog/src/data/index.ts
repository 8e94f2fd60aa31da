import { Database } from '@fastify-flight/core/db'
import { migrate, type Config } from 'example-common'
import type { FastifyInstance } from 'fastify'
import { migrations } from './migrations.js'
import { Posts } from './posts.js'
import { seed } from './seed.js'
import { Users } from './users.js'

declare module '@fastify-flight/core' {
  interface FlightMethods {
    db(): Database
    posts(): Posts
    users(): Users
  }
}

/** Brings the database up to date, and gives every handler `ctx.posts()` and `ctx.users()`. */
export async function openData({ flight }: FastifyInstance, { databaseUrl, env }: Config): Promise<void> {
  flight.register('db', Database, [databaseUrl])
  const db = flight.db()
  await migrate(db, databaseUrl, migrations)
  await seed(db)

  flight.register('posts', Posts, [db])
  flight.register('users', Users, [db, env.ADMINS?.match(/[^\s,]+/g) ?? []])
}
