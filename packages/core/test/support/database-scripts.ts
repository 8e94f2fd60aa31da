import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { code, open, table, titles, withPosts } from './databases.js'

/** Each makes an insert into posts add its title and then 'two;' to log. */
const TRIGGERS = {
  sqlite: [
    `CREATE TRIGGER logging AFTER INSERT ON posts BEGIN
       INSERT INTO log (word) SELECT CASE WHEN 1 THEN NEW.title END; -- END;
       UPDATE log SET begin = CASE WHEN 1 THEN 1 END;
       INSERT INTO log (word) VALUES ('two;');
     END;`,
  ],
  postgres: [
    `CREATE OR REPLACE FUNCTION logging() RETURNS trigger AS $body$ BEGIN
       INSERT INTO log VALUES (NEW.title); INSERT INTO log VALUES ($$two;$$); RETURN NEW;
     END $body$ LANGUAGE plpgsql;
     SELECT '{}'::jsonb ? 'a';
     CREATE TRIGGER logging AFTER INSERT ON posts FOR EACH ROW EXECUTE FUNCTION logging();`,
    `CREATE FUNCTION two() RETURNS text BEGIN ATOMIC SELECT 1; SELECT CASE WHEN true THEN 'two;' END; END;
     CREATE RULE logging AS ON INSERT TO posts DO ALSO (INSERT INTO log VALUES (NEW.title); INSERT INTO log VALUES (two()));`,
  ],
  mysql: [
    `CREATE DEFINER = CURRENT_USER TRIGGER logging AFTER INSERT ON posts FOR EACH ROW outer_block: BEGIN
       IF NEW.id > 0 THEN BEGIN INSERT INTO log (word) VALUES (IF(1, NEW.title, '')); END; END IF;
       CASE WHEN 1 THEN INSERT INTO log (word) VALUES ('two;'); END CASE;
     END outer_block;`,
    `CREATE TRIGGER IF NOT EXISTS logging AFTER INSERT ON posts FOR EACH ROW IF (NEW.id > 0) THEN
       INSERT INTO log (word) SELECT CASE WHEN IF(1, 1, 0) THEN NEW.title END; INSERT INTO log (word) VALUES ('two;');
     END IF;`,
    `/*!40101 SET NAMES utf8mb4 */;\r\nDELIMITER $$\r\nCREATE TRIGGER logging AFTER INSERT ON posts FOR EACH ROW BEGIN
       INSERT INTO log (word) VALUES (NEW.title); INSERT INTO log (word) VALUES (REPLACE('two$$', '$$', ';'));
     END$$\r\nDELIMITER ;`,
  ],
}

export function scriptSuite(t, url) {
  t.test('a script may hold triggers, whose semicolons end nothing', async (t) => {
    for (const trigger of TRIGGERS[open(t, url).dialect]) {
      const db = await withPosts(t, url)
      await table(db, 'log', 'word TEXT, begin INT')
      await db.runScript(
        `\ufeff-- It's a ; comment\r\n${trigger}\n;; INSERT INTO posts (title) VALUES ('a;?:b') /* ; */`,
      )
      t.strictSame(await db.fetchColumn('SELECT word FROM log ORDER BY word'), ['a;?:b', 'two;'], trigger)
      await db.runScript('DROP TABLE posts; DROP TABLE log')
    }
  })

  t.test('a script stops at the line that fails, and leaves no transaction open', async (t) => {
    const db = await withPosts(t, url, { poolSize: 1 })
    const add = (title) => `INSERT INTO posts (title) VALUES ('${title}');\n`
    await db.runScript('-- Nothing yet')
    await t.rejects(db.runScript(add('a') + add('a') + add('x')), { ...code('DUPLICATE'), message: /line 2/ })
    await db.runScript(`BEGIN; ${add('b')} COMMIT; BEGIN; ${add('x')} ROLLBACK`)
    await t.rejects(db.runScript(`BEGIN; ${add('x')} ${add('a')} COMMIT`), code('DUPLICATE'))
    await t.rejects(db.runScript(`BEGIN; ${add('x')}`), code('BAD_SQL'))
    const failing = db.transaction(async (tx) => {
      await t.rejects(tx.runScript(`${add('x')} COMMIT`), code('BAD_SQL'))
      await tx.runScript(`BEGIN; ${add('y')} COMMIT`)
      throw new Error('no')
    })
    await t.rejects(failing, { message: 'no' })
    t.strictSame(await titles(db), ['a', 'b'])
  })

  async function fresh(t) {
    const db = open(t, url)
    await db.runScript('DROP TABLE IF EXISTS flight_migrations; DROP TABLE IF EXISTS steps')
    return db
  }
  const CREATE = 'CREATE TABLE steps (word VARCHAR(20));\n'
  const step = (word) => `-- A step\nINSERT INTO steps VALUES ('${word}');\n`
  const steps = (db) => db.fetchColumn('SELECT word FROM steps ORDER BY word')

  t.test('migrations run in numeric order and once each, also when several start together', async (t) => {
    const db = await fresh(t)
    const folder = t.testdir({
      '10-last.sql': step('b'),
      '9_first.SQL': step('a'),
      '002.sql': CREATE,
      'README.md': '',
      '._1.sql': '\0',
    })
    const starters = url.endsWith(':memory:') ? [db, db] : [db, open(t, url), open(t, url)]
    const names = await Promise.all(starters.map((starter) => starter.migrate(folder)))
    t.strictSame(names.flat().sort(), ['002.sql', '10-last.sql', '9_first.SQL'])
    t.strictSame(await db.migrate(pathToFileURL(folder)), [])
    t.strictSame(await steps(db), ['a', 'b'])
  })

  t.test('a migration that changed or went is an error, but not one that was saved another way', async (t) => {
    const db = await fresh(t)
    const text = step('é\nb')
    const folder = t.testdir({ '1.sql': CREATE, '2.sql': `\ufeff${text.replaceAll('\n', '\r\n')}` })
    await db.migrate(folder)
    for (const saved of [text, Buffer.from(`\ufeff${text}`, 'utf16le')]) {
      writeFileSync(join(folder, '2.sql'), saved)
      t.strictSame(await db.migrate(folder), [])
    }
    writeFileSync(join(folder, '3.sql'), step('x'))
    for (const [saved, message] of [
      [step('other'), /"2.sql" has changed/],
      [Buffer.from(text, 'latin1'), /UTF-8 in line 2/],
    ] as const) {
      writeFileSync(join(folder, '2.sql'), saved)
      await t.rejects(db.migrate(folder), { ...code('BAD_MIGRATION'), message })
    }
    rmSync(join(folder, '2.sql'))
    await t.rejects(db.migrate(folder), { ...code('BAD_MIGRATION'), message: /"2.sql" has run/ })
    t.strictSame(await steps(db), ['é\nb'])
  })

  t.test('a migration that fails is rolled back, and runs once it is mended', async (t) => {
    const db = await fresh(t)
    const folder = t.testdir({
      '1.sql': CREATE,
      '2.sql': `BEGIN; ${step('a')}SELECT nothing; COMMIT;`,
      '3.sql': step('b'),
    })
    await t.rejects(db.migrate(folder), {
      ...code('MIGRATION_FAILED'),
      message: /"2.sql".*nothing.*line 3/,
      cause: code('QUERY_FAILED'),
    })
    t.strictSame(await steps(db), [])
    writeFileSync(join(folder, '2.sql'), step('a'))
    t.strictSame(await db.migrate(folder), ['2.sql', '3.sql'])
  })

  t.test('version 1 of the record of migrations is read', async (t) => {
    const db = await fresh(t)
    await db.runScript(readFileSync(new URL('../fixtures/migrations-1.sql', import.meta.url), 'utf8'))
    t.strictSame(await db.migrate(t.testdir({ '001-steps.sql': CREATE, '002-more.sql': step('a') })), ['002-more.sql'])
  })
}
