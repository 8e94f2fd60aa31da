import type { Statement } from '../sql/statement.js'

/** Counts the changes that a database's own connections make to its schema, so that each can tell what it knows is stale. */
export interface SchemaVersion {
  count: number
}

/** One connection's part in that count. */
export class SchemaWatch {
  readonly #shared: SchemaVersion
  #seen: number
  #uncommitted = false

  constructor(shared: SchemaVersion) {
    this.#shared = shared
    this.#seen = shared.count
  }

  /** Whether the schema may have changed since this was last asked. */
  changed(): boolean {
    const changed = this.#seen !== this.#shared.count
    this.#seen = this.#shared.count
    return changed
  }

  /** Call it after a statement or command. A change counts again at the commit, when the others first see it. */
  note(statement: Statement | undefined, inTransaction: boolean): void {
    const changes = statement?.template.changesSchema === true
    if (changes || (this.#uncommitted && !inTransaction)) this.#shared.count++
    this.#uncommitted = inTransaction && (changes || this.#uncommitted)
  }
}
