-- A database from before migrate() has all of this already, which is why nothing here insists on being new.
-- Times are ISO 8601 text in UTC, which sorts and reads the same on both databases.

CREATE TABLE IF NOT EXISTS users (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  username TEXT NOT NULL,
  password_hash TEXT
);

CREATE UNIQUE INDEX IF NOT EXISTS users_by_name ON users (LOWER(username));

CREATE TABLE IF NOT EXISTS posts (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  author_id INTEGER NOT NULL REFERENCES users (id),
  title TEXT NOT NULL,
  body TEXT NOT NULL,
  created_at TEXT NOT NULL
);

CREATE INDEX IF NOT EXISTS posts_by_date ON posts (created_at, id);

CREATE TABLE IF NOT EXISTS images (
  post_id INTEGER PRIMARY KEY REFERENCES posts (id) ON DELETE CASCADE,
  type TEXT NOT NULL,
  digest TEXT NOT NULL,
  bytes BLOB NOT NULL
);

-- Each migration adds its number here, so that an older release refuses a schema that it does not know.
CREATE TABLE IF NOT EXISTS schema_versions (version INTEGER PRIMARY KEY);
INSERT INTO schema_versions (version) VALUES (1) ON CONFLICT DO NOTHING;
