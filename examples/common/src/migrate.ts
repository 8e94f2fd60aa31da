import type { Database } from '@fastify-flight/core/db'

export interface Migrations {
  /** Holds the folders `sqlite` and `postgres`, since the two spell some column types differently. */
  readonly folder: URL
  /** The version of the schema that the last file leads to. */
  readonly version: number
}

/** Applies the migrations that the database has not had, and refuses one that a later release has changed. */
export async function migrate(db: Database, url: string, { folder, version }: Migrations): Promise<void> {
  await db.migrate(new URL(url.startsWith('sqlite:') ? 'sqlite' : 'postgres', folder))
  const found = (await db.fetchField<number>('SELECT MAX(version) FROM schema_versions')) ?? 0
  if (found > version) {
    throw new Error(`The database has schema version ${found}, but this release knows only ${version}. Upgrade it.`)
  }
}
