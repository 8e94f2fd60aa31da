import { existsSync, readdirSync, realpathSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { Database } from '@fastify-flight/core/db'
import { findProgram, skipUnless } from '../../../../test/support/programs.js'
import { startServer } from '../../../../test/support/servers.js'

// Debian keeps PostgreSQL's programs off PATH, in a folder for each version.
const DEBIAN = '/usr/lib/postgresql'
const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => Number(b) - Number(a)) : []
const initdb = findProgram(
  'initdb',
  versions.map((version) => join(DEBIAN, version, 'bin')),
)
const mariadbd = findProgram('mariadbd')
const installDb = findProgram('mariadb-install-db')

export const needsPostgres = () => skipUnless(initdb, 'PostgreSQL', 'postgresql')
export const needsMariadb = () => skipUnless(mariadbd && installDb, 'MariaDB', 'mariadb-server')

export async function startPostgres() {
  const server = await startServer({
    prepare: (folder) => [initdb!, '-D', join(folder, 'data'), '-U', 'flight', '-A', 'trust', '-E', 'UTF8', '-N'],
    command: (folder, port) => [
      join(dirname(realpathSync(initdb!)), 'postgres'),
      '-D',
      join(folder, 'data'),
      '--listen_addresses=127.0.0.1',
      `--port=${port}`,
      `--unix_socket_directories=${folder}`,
      '--fsync=off',
      // Not UTC, so that a date which depends on the server's zone shows.
      '--timezone=Asia/Tokyo',
    ],
    ready: /ready to accept connections/,
    signal: 'SIGINT',
  })
  return { ...server, url: `postgres://flight@127.0.0.1:${server.port}/postgres` }
}

export async function startMariadb(flags: string[] = []) {
  const common = (folder) => ['--no-defaults', `--datadir=${join(folder, 'data')}`, '--innodb-log-file-size=8M']
  const server = await startServer({
    prepare: (folder) => [installDb!, ...common(folder), '--auth-root-authentication-method=normal', '--skip-test-db'],
    command: (folder, port) => [
      mariadbd!,
      ...common(folder),
      '--bind-address=127.0.0.1',
      `--port=${port}`,
      `--socket=${join(folder, 'socket')}`,
      '--innodb-flush-log-at-trx-commit=0',
      '--character-set-server=utf8mb4',
      '--default-time-zone=+09:00',
      ...flags,
    ],
    ready: /ready for connections/,
  })
  const origin = `mysql://root@127.0.0.1:${server.port}`
  const db = new Database(origin)
  await db.runQuery('CREATE DATABASE flight').finally(() => db.close())
  return { ...server, url: `${origin}/flight` }
}

let defaults = {}

/** Gives these options to each database that this test and its subtests open. */
export function withOptions(t, options) {
  defaults = options
  t.teardown(() => (defaults = {}))
}

/** A database that is closed after the test. */
export function open(t, url, options = {}) {
  const db = new Database(url, { ...defaults, ...options })
  t.teardown(() => db.close())
  return db
}

/** The same, with an empty table `posts`. */
export async function withPosts(t, url, options = {}) {
  const db = open(t, url, options)
  const id = { sqlite: 'INTEGER', postgres: 'BIGSERIAL', mysql: 'BIGINT AUTO_INCREMENT' }[db.dialect]
  await db.runQuery('DROP TABLE IF EXISTS posts')
  await db.runQuery(`CREATE TABLE posts (id ${id} PRIMARY KEY, title VARCHAR(100) UNIQUE)`)
  return db
}

export const add = (db, title) =>
  db.runQuery(`INSERT INTO posts (title) VALUES (?)${db.dialect === 'postgres' ? ' RETURNING id' : ''}`, [title])

export const titles = async (db) =>
  (await db.fetchAll('SELECT title FROM posts ORDER BY title')).map((row) => row.title)

/** SQL for 10^digits rows, with `n` from 0. */
export function numbers(digits: number): string {
  const places = Array.from({ length: digits }, (_, place) => place)
  const ten = Array.from({ length: 10 }, (_, digit) => `SELECT ${digit} AS d`).join(' UNION ALL ')
  const sum = places.map((place) => `t${place}.d * ${10 ** place}`).join(' + ')
  return `WITH ten AS (${ten}) SELECT ${sum} AS n FROM ${places.map((place) => `ten t${place}`).join(', ')}`
}

export const code = (name) => ({ code: `FLIGHT_DB_${name}` })

export async function table(db, name, columns) {
  await db.runQuery(`DROP TABLE IF EXISTS ${name}`)
  await db.runQuery(`CREATE TABLE ${name} (${columns})`)
}
