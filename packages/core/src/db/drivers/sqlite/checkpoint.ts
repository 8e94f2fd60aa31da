import { rowsOf, type Engine } from './engine.js'

/** The pragmas that belong to a connection. Others, such as `user_version`, are part of the file and must stay. */
const PRAGMAS =
  `query_only analysis_limit automatic_index busy_timeout cache_size cell_size_check checkpoint_fullfsync foreign_keys fullfsync
  ignore_check_constraints journal_size_limit legacy_alter_table locking_mode max_page_count mmap_size read_uncommitted recursive_triggers
  reverse_unordered_selects secure_delete synchronous temp_store threads trusted_schema wal_autocheckpoint writable_schema`.split(
    /\s+/,
  )

// Tables go last, since dropping one takes its triggers and indexes along.
const TEMPORARY = `SELECT type, name FROM sqlite_temp_master WHERE name NOT LIKE 'sqlite\\_%' ESCAPE '\\' ORDER BY type = 'table', rowid`
const ATTACHED = `SELECT name FROM pragma_database_list WHERE name NOT IN ('main', 'temp')`

const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`

/**
 * Notes a connection's state, and gives a function that brings it back. Opening a new connection would be simpler, but
 * would lose a database in memory.
 */
export function checkpoint(engine: Engine): () => void {
  const settings = readSettings(engine)
  const removals = new Set(listRemovals(engine))
  return () => {
    const now = readSettings(engine)
    for (const [name, value] of settings) if (now.get(name) !== value) engine.exec(`PRAGMA ${name} = ${value}`)
    const added = listRemovals(engine).filter((sql) => !removals.has(sql))
    if (added.length === 0) return
    // Temporary tables may refer to each other.
    engine.exec(`PRAGMA foreign_keys = OFF; ${added.join('; ')}; PRAGMA foreign_keys = ${settings.get('foreign_keys')}`)
  }
}

function readSettings(engine: Engine): Map<string, string> {
  const read = (sql: string): string => String(rowsOf<[bigint | string]>(engine, sql)[0]?.[0])
  const settings = new Map(PRAGMAS.map((name) => [name, read(`PRAGMA ${name}`)]))
  // This one cannot be read, only tried.
  return settings.set('case_sensitive_like', read("SELECT 'a' NOT LIKE 'A'"))
}

/** The statements that would remove each temporary object and each attached database. */
function listRemovals(engine: Engine): string[] {
  return [
    ...rowsOf<[string, string]>(engine, TEMPORARY).map(([type, name]) => `DROP ${type} IF EXISTS temp.${quote(name)}`),
    ...rowsOf<[string]>(engine, ATTACHED).map(([name]) => `DETACH ${quote(name)}`),
  ]
}
