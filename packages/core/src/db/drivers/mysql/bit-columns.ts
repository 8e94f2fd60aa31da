import { LRUCache } from 'lru-cache'
import { SCHEMA_TRUSTED_MS } from '../../connection.js'
import { nameOf } from '../../sql/comparisons.js'
import type { Statement } from '../../sql/statement.js'
import { tokenize } from '../../sql/tokens.js'
import type { Wire } from './wire.js'

const FIND = `SELECT LOWER(COLUMN_NAME) FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME IN (?)
  GROUP BY 1 HAVING MIN(LOWER(DATA_TYPE) = 'bit')`

/**
 * Knows which columns of a statement's tables are of the type BIT. A number that is compared with one must stay a
 * number: an index would look for the bytes of the text, and find 53 for '5'.
 */
export class BitColumns {
  readonly #known = new LRUCache<string, ReadonlySet<string>>({
    max: 2000,
    maxSize: 2_000_000,
    sizeCalculation: (_, sql) => sql.length,
    ttl: SCHEMA_TRUSTED_MS,
    ttlResolution: 0,
  })

  of({ template }: Statement): ReadonlySet<string> | undefined {
    return this.#known.get(template.sql)
  }

  async learn({ template: { sql } }: Statement, wire: Wire): Promise<ReadonlySet<string>> {
    // Any name in the statement may be that of a table.
    const tokens = tokenize(sql, 'mysql').filter(({ kind, text }) => kind === 'word' || text.startsWith('`'))
    const names = new Set(tokens.flatMap((token) => [token.text.replaceAll('`', ''), nameOf(token)]))
    const [rows] = await wire.call((done) => wire.client.query(FIND, [[...names]], done))
    const columns = new Set((rows as [string][]).map(([name]) => name))
    this.#known.set(sql, columns)
    return columns
  }

  forget(): void {
    this.#known.clear()
  }
}
