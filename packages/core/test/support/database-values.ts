import { open, table } from './databases.js'
import { seeded } from './random.js'

const random = seeded(18)
const sign = () => random.pick([1, -1])
const PIECES = [
  'a',
  'Z',
  ' ',
  "'",
  '"',
  '\\',
  '?',
  ':a',
  '$1',
  '%',
  '{',
  '}',
  ',',
  'NULL',
  '\n',
  '\r',
  '\t',
  'é',
  '日',
  '🙂',
  '\ud83d',
  '\ufeff',
  '0',
  '1e3',
]
const text = () => random.list(0, 8, () => random.pick(PIECES)).join('')
const integer = () => sign() * random.pick([0, 1, random.int(2 ** 31), random.int(2 ** 31) * 2 ** 22 + 1]) + 0
const bigint = () =>
  BigInt.asIntN(
    64,
    random.list(1, 3, () => BigInt(random.int(2 ** 30))).reduce((a, b) => (a << 30n) + b),
  )
const float = () => (sign() * (random.int(1e9) + 0.5)) / 10 ** random.pick([0, 3, 9, 200, -200])
const boolean = () => random.chance(0.5)
const bytes = () => Buffer.from(random.list(0, 12, () => random.pick([0, 92, 34, random.int(256)])))
const date = () => new Date((random.int(2e9) * 3 - 1e9) * 1000 + random.int(1000))
const decimal = () => `${integer()}.${random.int(1e6)}`
const json = () => JSON.stringify({ text: text().toWellFormed(), n: integer(), on: boolean() })
const listOf = (make) => () => random.list(0, 4, () => (random.chance(0.2) ? null : make()))

/** For a value that the manual says we send in another way: what the driver must be given to store the same. */
const asBigint = (value) => BigInt(value)
const asDigit = (value) => Number(value)
const asIso = (value) => value.toISOString()

const COLUMNS = {
  sqlite: [
    ['TEXT', text],
    ['TEXT', json],
    ['TEXT', decimal],
    ['TEXT', float],
    ['INTEGER', integer],
    ['INTEGER', bigint],
    ['REAL', float],
    ['NUMERIC', decimal],
    ['BLOB', bytes],
    ['TEXT', integer, asBigint],
    ['BLOB', integer, asBigint],
    ['INTEGER', boolean, asBigint],
    ['TEXT', date, asIso],
  ],
  postgres: [
    ['TEXT', text],
    ['TEXT', integer],
    ['TEXT', float],
    ['BIGINT', integer],
    ['BIGINT', bigint],
    ['FLOAT8', float],
    ['NUMERIC', decimal],
    ['NUMERIC', float],
    ['BOOLEAN', boolean],
    ['BYTEA', bytes],
    ['TIMESTAMPTZ', date],
    ['JSONB', json],
    ['JSONB', boolean],
    ['JSON', integer],
    ['TEXT[]', listOf(text)],
    ['BIGINT[]', listOf(bigint)],
    ['BOOLEAN[]', listOf(boolean)],
    ['JSONB[]', listOf(boolean)],
    ['BYTEA[]', listOf(bytes)],
    ['TIMESTAMPTZ[]', listOf(date)],
    [
      'TEXT[]',
      () => [
        [text(), text()],
        [null, text()],
      ],
    ],
    ['TEXT', boolean, asDigit],
    ['INTEGER', boolean, asDigit],
    ['TIMESTAMP', date, asIso],
    ['DATE', date, asIso],
    ['TEXT', date, asIso],
  ],
  mysql: [
    ['TEXT', text],
    ['TEXT', float],
    ['TEXT', boolean],
    ['TEXT', bigint],
    ['BIGINT', integer],
    ['BIGINT', bigint],
    ['DOUBLE', float],
    ['FLOAT', () => random.int(1e6) / 100],
    ['DECIMAL(30, 6)', decimal],
    ['BOOLEAN', boolean],
    ['BIT(1)', boolean],
    ['BIT(16)', () => random.int(65536)],
    ["ENUM('2', 'x', '1')", () => 1 + random.int(3)],
    ['BLOB', bytes],
    ['JSON', json],
    ['TEXT', integer, asBigint],
    ['DATETIME(3)', date, (value) => asIso(value).replace('T', ' ').slice(0, -1)],
  ],
}

/** SQL that shows what a column holds, with no driver's parser in between. */
const HELD = {
  sqlite: (name) => `quote(${name})`,
  postgres: (name) => `${name}::text`,
  mysql: (name) => `HEX(CONCAT(${name}))`,
}

/** @param runAlone Runs SQL with values on the driver alone. */
export function valueSuite(t, url, runAlone) {
  t.test('the database holds the same for random values from us as from the driver alone', async (t) => {
    const db = open(t, url)
    const columns = COLUMNS[db.dialect] as [string, () => any, ((value) => any)?][]
    const names = columns.map((_, index) => `c${index}`)
    for (const name of ['ours', 'theirs'])
      await table(db, name, `id INT, ${columns.map(([type], index) => `c${index} ${type}`).join(', ')}`)
    const marks = ['id', ...names].map((_, index) => (db.dialect === 'postgres' ? `$${index + 1}` : '?'))

    for (let id = 0; id < 120; id++) {
      const values = columns.map(([, make]) => (random.chance(0.05) ? null : make()))
      const row = Object.fromEntries(names.map((name, index) => [name, values[index]]))
      if (id % 3 === 0) await db.runQuery(`INSERT INTO ours VALUES (${marks.map(() => '?').join()})`, [id, ...values])
      else if (id % 3 === 1) await db.insert('ours', { id, ...row })
      else await db.insert('ours', { id }).then(() => db.update('ours', row, 'id = ?', [id]))
      const theirs = values.map((value, index) => (value === null ? null : (columns[index]![2]?.(value) ?? value)))
      await runAlone(`INSERT INTO theirs VALUES (${marks.join()})`, [id, ...theirs])
    }
    for (const [index, [type]] of columns.entries()) {
      const held = (from) => db.fetchColumn(`SELECT ${HELD[db.dialect](names[index])} FROM ${from} ORDER BY id`)
      const ours = await held('ours')
      t.equal(ours.length, 120)
      t.strictSame(ours, await held('theirs'), `${names[index]} ${type}`)
    }
  })
}
