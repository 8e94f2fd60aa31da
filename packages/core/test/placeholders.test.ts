import t from 'tap'
// The scanner is not exported, and through a database only its effects would show.
import { bind } from '../src/db/sql/statement.ts'
import { seeded } from './support/random.js'

const dialects = ['sqlite', 'postgres', 'mysql'] as const

// Text that holds signs of a placeholder, and is none.
const common = ["'?'", "'it''s :a'", '"?"', '"a"":b"', "/* ? :a ' */", "-- ? ' :a\n", 'a::text', 'a[1]', 'a$b']
const inert = {
  sqlite: [...common, "'\\'", '`?`', '[? :a]', '/* /* ? */', '--?\n'],
  postgres: [...common, "'\\'", "E'\\' ?'", "date'\\'", '$$?$$', '$a$ $$ :a $a$', '/* /* ? */ ? */', 'a[1:b]'],
  mysql: [...common, "'\\' ?'", '"\\" ?"', '`?\\`', '# ?\n', '@a := 1', '1--1', '/* /* ? */'],
}

for (const dialect of dialects) {
  t.test(`${dialect}: only real placeholders are replaced, in any order of strings and comments`, async (t) => {
    const random = seeded(7)
    const cases = random.list(2000, 2000, () => {
      const named = random.chance(0.5)
      const values: number[] = []
      const [written, expected] = [['SELECT'], ['SELECT']]
      for (const piece of random.list(1, 10, () => (random.chance(0.3) ? undefined : random.pick(inert[dialect])))) {
        if (piece === undefined) values.push(random.int(1000))
        written.push(piece ?? (named ? `:v${values.length}` : '?'))
        expected.push(piece ?? (dialect === 'postgres' ? ` $${values.length} ` : '?'))
      }
      const params = named ? Object.fromEntries(values.map((value, index) => [`v${index + 1}`, value])) : values
      return { sql: written.join(' '), params, expected: { text: expected.join(' '), values, verb: 'SELECT' } }
    })
    const differs = ({ sql, params, expected }) =>
      JSON.stringify(bind(sql, params, dialect)) !== JSON.stringify(expected)
    t.strictSame(cases.filter(differs).slice(0, 3), [])
  })

  t.test(`${dialect}: random text gives a statement or the scanner's own error`, async (t) => {
    const random = seeded(11)
    const pieces = [
      ...'?:\'"`[]$\\#;()eE1 \n\0é'.split(''),
      '??',
      '::',
      ':a',
      '--',
      '/*',
      '*/',
      '$$',
      ' IN (?)',
      'NOT',
      'WITH',
    ]
    const outcomes = new Set()
    for (let round = 0; round < 20_000; round++) {
      const sql = random.list(0, 10, () => random.pick(pieces)).join('')
      try {
        const { text } = bind(sql, random.pick([[], ['secret'], [['secret']], [[]], { a: 'secret' }]), dialect)
        outcomes.add(text.includes('secret') ? `leaked in ${sql}` : 'bound')
      } catch (error: any) {
        outcomes.add(error.code ?? `crashed on ${sql}`)
      }
    }
    const errors = ['BAD_SQL', 'BAD_VALUE', 'MISSING_VALUE', 'SURPLUS_VALUE'].map((name) => `FLIGHT_DB_${name}`)
    t.strictSame(outcomes, new Set(['bound', ...errors]))
  })
}

t.test('a missing or surplus value is named', async (t) => {
  const missing = (message) => ({ code: 'FLIGHT_DB_MISSING_VALUE', message })
  const surplus = (message) => ({ code: 'FLIGHT_DB_SURPLUS_VALUE', message })
  t.throws(() => bind('SELECT ?, ?', [1], 'sqlite'), missing(/placeholder 2/))
  t.throws(() => bind('SELECT :constructor', {}, 'sqlite'), missing(/:constructor/))
  t.throws(() => bind('SELECT :a', [1], 'sqlite'), missing(/Pass an object/))
  t.throws(() => bind("SELECT a ? 'b'", [], 'postgres'), missing(/"\?\?"/))
  t.throws(() => bind('SELECT ?', [1, 2], 'sqlite'), surplus(/value 2/))
  t.throws(() => bind('SELECT :a', { a: 1, b: 2 }, 'sqlite'), surplus(/"b"/))
})

t.test('a value that a database would change is refused', async (t) => {
  const bad = { code: 'FLIGHT_DB_BAD_VALUE' }
  for (const value of [undefined, NaN, Infinity, 2 ** 53, 2n ** 63n, new Date(NaN), 'a\0b', {}, [1], Symbol()]) {
    t.throws(() => bind('SELECT ?', [value], 'sqlite'), bad)
  }
  t.strictSame(bind('SELECT ?, ?', [2 ** 53 - 1, 1e300], 'sqlite').values, [2 ** 53 - 1, 1e300])
  t.equal(bind('SELECT 1 IN (?)', [Array(32766).fill(1)], 'sqlite').values.length, 32766)
  t.throws(() => bind('SELECT 1 IN (?)', [Array(32767).fill(1)], 'sqlite'), bad)
})

t.test('SQL that would go wrong silently is refused, but a trigger is one statement', async (t) => {
  const trigger = 'CREATE TRIGGER a AFTER INSERT ON b BEGIN DELETE FROM c; DELETE FROM d; END;'
  const refused = ['', 'SELECT 1; SELECT 2', '/**/ begin', 'SELECT ?, :a', 'SELECT @a', 'SELECT ?1', "SELECT 'a"]
  for (const sql of [...refused, `${trigger} SELECT 1`]) {
    t.throws(() => bind(sql, [], 'sqlite'), { code: 'FLIGHT_DB_BAD_SQL' }, sql)
  }
  t.equal(bind(trigger, [], 'sqlite').text, trigger)
})
