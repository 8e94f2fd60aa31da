import type { Migration } from 'example-common'

export const migrations: readonly Migration[] = [
  ({ id, bytes }) => [
    `CREATE TABLE users (
      id ${id},
      username TEXT NOT NULL,
      password_hash TEXT
    )`,
    'CREATE UNIQUE INDEX users_by_name ON users (LOWER(username))',
    // Times are ISO 8601 text in UTC, which sorts and reads the same on both databases.
    `CREATE TABLE posts (
      id ${id},
      author_id INTEGER NOT NULL REFERENCES users (id),
      title TEXT NOT NULL,
      body TEXT NOT NULL,
      created_at TEXT NOT NULL
    )`,
    'CREATE INDEX posts_by_date ON posts (created_at, id)',
    `CREATE TABLE images (
      post_id INTEGER PRIMARY KEY REFERENCES posts (id) ON DELETE CASCADE,
      type TEXT NOT NULL,
      digest TEXT NOT NULL,
      bytes ${bytes} NOT NULL
    )`,
  ],
]
