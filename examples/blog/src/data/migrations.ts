import type { Migrations } from 'example-common'

export const migrations: Migrations = { folder: new URL('../../migrations/', import.meta.url), version: 1 }
