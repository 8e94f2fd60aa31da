import type mysql from 'mysql2'
import type { Connection, Form, Outcome, RowIn } from '../../connection.js'
import { BadSql } from '../../errors.js'
import { ScriptStatement } from '../../sql/script.js'
import type { Statement } from '../../sql/statement.js'
import type { Field, Isolation, Row } from '../../types.js'
import type { BitColumns } from './bit-columns.js'
import { streamRows, toRows } from './stream.js'
import { comparesNumberWithColumn, readFields, readInsertId, toMysql } from './values.js'
import type { Answer, Wire } from './wire.js'

export const SET_UP = "SET time_zone = '+00:00', autocommit = 1"

// Bits of the status that comes with each answer.
const IN_TRANSACTION = 1
const AUTOCOMMIT = 2

export class MysqlConnection implements Connection {
  readonly #driver: typeof mysql
  readonly #wire: Wire
  readonly #bitColumns: BitColumns
  readonly #prepares: boolean
  /** The transaction that `begin` started. It is `guarded` once it can outlast a commit that the server makes by itself. */
  #transaction: { isolation: Isolation | undefined; guarded: boolean } | undefined

  constructor(driver: typeof mysql, wire: Wire, bitColumns: BitColumns, prepares: boolean) {
    this.#driver = driver
    this.#wire = wire
    this.#bitColumns = bitColumns
    this.#prepares = prepares
  }

  get alive(): boolean {
    return this.#wire.alive
  }

  get inTransaction(): boolean {
    return this.#transaction !== undefined || (this.#status & IN_TRANSACTION) !== 0
  }

  get #status(): number {
    return (this.#wire.client as unknown as { serverStatus: number }).serverStatus
  }

  query<F extends Form>(statement: Statement, form: F): Promise<Outcome<RowIn<F>>> {
    const answered = statement.template.handlesRows ? this.#send(statement) : this.#sendOther(statement)
    return answered.then((answer) => outcomeOf(answer, statement, form) as Outcome<RowIn<F>>)
  }

  async *batches(statement: Statement): AsyncGenerator<Row[], void, void> {
    const values = await this.#valuesOf(statement)
    try {
      yield* streamRows(this.#wire, statement.text, values, this.inTransaction)
    } finally {
      this.#release(statement)
    }
  }

  async command(sql: string): Promise<void> {
    await this.#wire.call((done) => this.#wire.client.query(sql, done))
  }

  async begin(isolation: Isolation | undefined): Promise<void> {
    if (isolation) await this.command(`SET TRANSACTION ISOLATION LEVEL ${isolation}`)
    await this.command('BEGIN')
    this.#transaction = { isolation, guarded: false }
  }

  async end(verb: 'COMMIT' | 'ROLLBACK'): Promise<void> {
    this.#transaction = undefined
    await this.command(verb)
    if (!(this.#status & AUTOCOMMIT)) await this.command('SET autocommit = 1')
  }

  // Logging in again is the one reset that also brings back the database, the role and the character set.
  async checkpoint(): Promise<() => Promise<void>> {
    const { client } = this.#wire
    const { database, charsetNumber } = client.config
    return async () => {
      Object.assign(client.config, { database, charsetNumber })
      await this.#wire.call((done) => client.changeUser({}, done))
      await this.command(SET_UP)
    }
  }

  async close(): Promise<void> {
    this.#wire.close()
  }

  #send(statement: Statement): Promise<Answer> {
    const { client } = this.#wire
    // Not all that a script may hold can be prepared.
    if (statement instanceof ScriptStatement) return this.#wire.call((done) => client.query(statement.text, done))
    const values = this.#valuesOf(statement)
    return values instanceof Promise
      ? values.then((known) => this.#execute(statement, known))
      : this.#execute(statement, values)
  }

  #execute(statement: Statement, values: mysql.ExecuteValues[]): Promise<Answer> {
    const answered = this.#wire.call((done) => this.#wire.client.execute(statement.text, values, done))
    return this.#prepares && statement.reusable ? answered : answered.finally(() => this.#release(statement))
  }

  /** Sends a statement that may commit by itself, as TRUNCATE does, or begin a transaction, as a procedure can. */
  async #sendOther(statement: Statement): Promise<Answer> {
    const transaction = this.#transaction
    if (transaction && !transaction.guarded && statement.template.leavesState) {
      // Without autocommit, whatever follows such a commit is in a new transaction, which can still be rolled back.
      await this.command('SET autocommit = 0')
      if (transaction.isolation) await this.command(`SET SESSION TRANSACTION ISOLATION LEVEL ${transaction.isolation}`)
      transaction.guarded = true
    }
    const standsAlone = !transaction && !(statement instanceof ScriptStatement)
    try {
      const answer = await this.#send(statement)
      if (standsAlone && (this.#status & (IN_TRANSACTION | AUTOCOMMIT)) !== AUTOCOMMIT) {
        throw new BadSql('left a transaction open, which was rolled back. Run it in transaction()')
      }
      return answer
    } catch (error) {
      if (standsAlone) await this.end('ROLLBACK').catch(() => this.close())
      throw error
    } finally {
      if (statement.template.changesSchema) this.#bitColumns.forget()
    }
  }

  #valuesOf(statement: Statement): mysql.ExecuteValues[] | Promise<mysql.ExecuteValues[]> {
    if (!comparesNumberWithColumn(statement)) return toMysql(statement, undefined, this.#driver)
    const known = this.#bitColumns.of(statement)
    if (known) return toMysql(statement, known, this.#driver)
    return this.#bitColumns.learn(statement, this.#wire).then((columns) => toMysql(statement, columns, this.#driver))
  }

  /** mysql2 keeps every statement prepared, unless it is told otherwise. */
  #release(statement: Statement): void {
    if (this.alive && !(this.#prepares && statement.reusable)) this.#wire.client.unprepare(statement.text)
  }
}

function outcomeOf([given, described]: Answer, statement: Statement, form: Form): Outcome<unknown> {
  // CALL gives a list of results.
  const several = described !== undefined && (described[0] === undefined || Array.isArray(described[0]))
  const [result, columns] = (several ? [(given as unknown[])[0], described[0]] : [given, described]) as [
    Field[][] | mysql.ResultSetHeader,
    mysql.FieldPacket[],
  ]
  if (!Array.isArray(result))
    return { rows: [], changes: Number(result.affectedRows), insertId: readInsertId(result.insertId, statement) }
  if (form === 'arrays') readFields(columns, result)
  return { rows: form === 'arrays' ? result : toRows(columns, result), changes: undefined, insertId: undefined }
}
