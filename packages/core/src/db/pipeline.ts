import type { Connection, Form, Outcome, RowIn } from './connection.js'
import type { Pool } from './pool.js'
import type { Statement } from './sql/statement.js'

/** A connection that several statements share, until the last of them is answered. */
interface Lane {
  ready: Promise<Connection>
  connection: Connection | undefined
  statements: number
}

// Statements that join the same lane leave in one write. More than this would leave the other connections little to do.
const JOINS_IN_A_ROW = 16

/** Sends a statement behind others when no connection is free, where it would otherwise wait for one. */
export class Pipeline {
  readonly #pool: Pool
  readonly #lanes = new Set<Lane>()
  /** The lane that was chosen last, and how many more may join it. */
  #current: Lane | undefined
  #joinsLeft = 0

  constructor(pool: Pool) {
    this.#pool = pool
  }

  async query<F extends Form>(statement: Statement, form: F): Promise<Outcome<RowIn<F>>> {
    const lane = this.#laneToJoin() ?? this.#newLane()
    lane.statements++
    try {
      return await (lane.connection ?? (await lane.ready)).query(statement, form)
    } finally {
      if (--lane.statements === 0) {
        this.#lanes.delete(lane)
        if (lane === this.#current) this.#current = undefined
        if (lane.connection) this.#pool.release(lane.connection)
      }
    }
  }

  #laneToJoin(): Lane | undefined {
    if (!this.#pool.exhausted) return undefined
    if (this.#current && this.#joinsLeft-- > 0 && this.#takesMore(this.#current)) return this.#current
    let shortest: Lane | undefined
    for (const lane of this.#lanes) {
      if (this.#takesMore(lane) && lane.statements < (shortest?.statements ?? Infinity)) shortest = lane
    }
    this.#joinsLeft = JOINS_IN_A_ROW
    return (this.#current = shortest)
  }

  // While someone waits for a connection, such as a transaction, the lanes that have one must be left to run empty.
  #takesMore({ connection }: Lane): boolean {
    return connection === undefined || (connection.alive && !this.#pool.hasWaiters)
  }

  #newLane(): Lane {
    const ready = this.#pool.acquire().then((connection) => (lane.connection = connection))
    const lane: Lane = { ready, connection: undefined, statements: 0 }
    this.#lanes.add(lane)
    return lane
  }
}
