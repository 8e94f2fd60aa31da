import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { FlightFormat } from './formats/flight.js'
import type { Format } from './formats/format.js'
import { NativeFormat } from './formats/native.js'
import { jsonValues, structuredValues } from './formats/values.js'
import { Ledger } from './ledger.js'
import { Lifetime } from './lifetime.js'
import { ListedRecords } from './owners/listed-records.js'
import { parseHandle } from './owners/names.js'
import { OwnerLists } from './owners/owner-lists.js'
import { Owners } from './owners/owners.js'
import { Records } from './records.js'
import type { Settings } from './settings.js'
import { FileStore } from './stores/files.js'
import type { SessionStore } from './stores/store.js'
import { Logouts } from './writes/logouts.js'
import { MOVE_KEPT_MS, Moves } from './writes/moves.js'
import { Writer } from './writes/writer.js'

/** Everything that reads and writes the store, put together once for each registration of the plugin. */
export interface Backend {
  readonly settings: Settings
  readonly stores: Stores
  readonly records: Records
  readonly lifetime: Lifetime
  readonly writer: Writer
  readonly logouts: Logouts
  readonly owners: Owners
  /** Ends the session with this id or handle. Any other text names no session. */
  destroy(idOrHandle: string): Promise<void>
}

/** Where each kind of record is kept. With the option `store`, all three are that store. */
export interface Stores {
  readonly sessions: SessionStore
  readonly owners: SessionStore
  readonly moves: SessionStore
}

const DAY_MS = 86_400_000

export async function openBackend(settings: Settings): Promise<Backend> {
  const { keys, prefix, idleMs, maxSize, cacheBytes, store } = settings
  const native = new NativeFormat(keys, settings.serialization === 'json' ? jsonValues : structuredValues, idleMs)
  const format = settings.format === 'flight' ? new FlightFormat(settings) : native
  // No id of PHP's has a dot, so PHP never takes one of these files for a session.
  const ledgerPrefix = format === native ? prefix : `${prefix}node.`
  const stores = store
    ? { sessions: store, owners: store, moves: store }
    : await openFolders(settings, format, native, ledgerPrefix)

  const lifetime = new Lifetime(settings)
  const expiryOf = lifetime.expiryOf.bind(lifetime)
  const records = new Records(stores.sessions, format, { prefix, maxSize, cacheBytes, expiryOf })
  const lists = new OwnerLists(new Ledger(stores.owners, native, ledgerPrefix), keys)
  const moves = new Moves(new Ledger(stores.moves, native, ledgerPrefix))
  const listed = new ListedRecords(records, lists, lifetime)
  const logouts = new Logouts(records, listed, moves)
  const owners = new Owners(records, lists, logouts)
  const writer = new Writer({ records, listed, moves, logouts, lifetime })

  async function destroy(text: string): Promise<void> {
    if (stores.sessions instanceof FileStore) await stores.sessions.reopenIfGone()
    const handle = parseHandle(text)
    if (handle !== undefined) await owners.end(handle.owner, { tag: handle.tag })
    // In Flight's format an id is part of a path.
    else if (format.isId(text) || text === settings.testId) await logouts.end([text])
  }
  return { settings, stores, records, lifetime, writer, logouts, owners, destroy }
}

async function openFolders(settings: Settings, format: Format, native: Format, ledgerPrefix: string): Promise<Stores> {
  const { savePath: folder, prefix, idleMs, absoluteMs } = settings
  const shared = format.sharedWithPhp
  const lifetimeMs = shared ? idleMs : Math.min(idleMs, absoluteMs, DAY_MS)
  const sessions = await new FileStore({ folder, prefix, format, lifetimeMs, shared }).open()
  const ledger = { prefix: ledgerPrefix, format: native, lifetimeMs: MOVE_KEPT_MS }
  const owners = shared ? await new FileStore({ ...ledger, folder, shared }).open() : sessions

  // Notes of moves last for minutes. They stay out of savePath if they can, so that a deleted id leaves no file there.
  const temporary = join(tmpdir(), `flight_session_moves_${process.geteuid?.() ?? 'user'}`)
  const moves = await new FileStore({ ...ledger, folder: temporary, shared: false }).open().catch(() => owners)
  return { sessions, owners, moves }
}
