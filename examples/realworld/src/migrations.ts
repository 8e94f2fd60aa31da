import type { Migration } from 'example-common'

// Times are ISO 8601 text, which both databases give back unchanged.
export const migrations: readonly Migration[] = [
  ({ id }) => [
    `CREATE TABLE users (
      id ${id},
      email TEXT NOT NULL UNIQUE,
      username TEXT NOT NULL UNIQUE,
      password_hash TEXT NOT NULL,
      bio TEXT NOT NULL DEFAULT '',
      image TEXT NOT NULL DEFAULT ''
    )`,
    `CREATE TABLE follows (
      follower_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
      followed_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
      PRIMARY KEY (follower_id, followed_id)
    )`,
    `CREATE TABLE articles (
      id ${id},
      author_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
      slug TEXT NOT NULL UNIQUE,
      title TEXT NOT NULL,
      description TEXT NOT NULL,
      body TEXT NOT NULL,
      created_at TEXT NOT NULL,
      updated_at TEXT NOT NULL
    )`,
    `CREATE TABLE tags (
      article_id INTEGER NOT NULL REFERENCES articles ON DELETE CASCADE,
      name TEXT NOT NULL,
      PRIMARY KEY (article_id, name)
    )`,
    `CREATE TABLE favorites (
      article_id INTEGER NOT NULL REFERENCES articles ON DELETE CASCADE,
      user_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
      PRIMARY KEY (article_id, user_id)
    )`,
    `CREATE TABLE comments (
      id ${id},
      article_id INTEGER NOT NULL REFERENCES articles ON DELETE CASCADE,
      author_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
      body TEXT NOT NULL,
      created_at TEXT NOT NULL
    )`,
    'CREATE INDEX articles_by_author ON articles (author_id)',
    'CREATE INDEX tags_by_name ON tags (name)',
    'CREATE INDEX favorites_by_user ON favorites (user_id)',
    'CREATE INDEX comments_by_article ON comments (article_id)',
  ],
]
