import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto'
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { join } from 'node:path'
import t from 'tap'
import { instance, KEY, nameOf, stopClock, temporaryFolder } from './support/store-app.ts'

const DAY = 86_400
const HOURS_2 = 7_200_000

/** Reads and writes records of version 1 by the manual alone, as a release without owners does. */
function earlierRelease(savePath: string, id: string) {
  const path = join(savePath, nameOf(id))
  const key = Buffer.from(hkdfSync('sha256', KEY, '', 'fastify-flight session 1', 32))
  const extra = (bytes) => Buffer.concat([bytes.subarray(0, 10), Buffer.from(id)])
  return {
    read() {
      const bytes = fs.readFileSync(path)
      if (bytes.toString('latin1', 0, 4) !== '\x01FFS') throw new Error('Not version 1')
      const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(10, 22))
      decipher.setAAD(extra(bytes)).setAuthTag(bytes.subarray(-16))
      return JSON.parse(String(Buffer.concat([decipher.update(bytes.subarray(22, -16)), decipher.final()])))
    },
    write(created, entries) {
      const [header, nonce] = [Buffer.concat([Buffer.from('\x01FFS')], 10), randomBytes(12)]
      header.writeUIntBE(Date.now() + HOURS_2, 4, 6)
      const cipher = createCipheriv('aes-256-gcm', key, nonce).setAAD(extra(header))
      const sealed = cipher.update(JSON.stringify([created, Date.now(), entries]))
      fs.writeFileSync(path, Buffer.concat([header, nonce, sealed, cipher.final(), cipher.getAuthTag()]))
    },
  }
}

function afterEachRead(t, listener) {
  const { readFileSync } = fs
  function install(implementation) {
    fs.readFileSync = implementation
    syncBuiltinESMExports()
  }
  install((path, ...rest) => {
    const bytes = readFileSync(path, ...rest)
    listener(String(path), bytes)
    return bytes
  })
  t.teardown(() => install(readFileSync))
}

t.test('a release without owners can read, judge and rewrite a remembered session', async (t) => {
  const advance = stopClock(t)
  const savePath = temporaryFolder(t)
  const { app, visit, read } = await instance(t, { savePath })
  const { id } = await visit(
    undefined,
    (session) =>
      void session
        .set('user', 7)
        .setOwner(7)
        .remember(9 * DAY),
  )
  const earlier = earlierRelease(savePath, id)
  const [created, touched, entries] = earlier.read()
  t.equal(touched + HOURS_2, Date.now() + 9 * DAY * 1000, 'it finds the same expiry')
  t.strictSame(
    entries.filter(([, text]) => text !== 's-1'),
    [['user', '7']],
    'and the same values',
  )
  t.equal(Number((await app.sessions.list(7))[0].lastUsedAt), Date.now())

  advance(5 * DAY)
  earlier.write(created, [...entries, ['more', '1']])
  advance(8 * DAY)
  t.strictSame(await read(id), { user: 7, more: 1 })
  await app.sessions.destroyAll(7)
  t.strictSame(fs.readdirSync(savePath), [])
})

t.test("the frozen record with an owner opens, and so does its owner's list", async (t) => {
  const { key, id, time, handle, files } = JSON.parse(
    fs.readFileSync(new URL('fixtures/record-v1-owner.json', import.meta.url), 'utf8'),
  )
  const savePath = temporaryFolder(t)
  for (const [name, base64] of Object.entries<string>(files)) fs.writeFileSync(join(savePath, name), base64, 'base64')
  t.intercept(Date, 'now', { value: () => time + DAY * 1000 })
  const { app, read } = await instance(t, { savePath, encryptionKey: key })
  t.strictSame(await app.sessions.list(7), [
    { handle, createdAt: new Date(time), lastUsedAt: new Date(time), current: false },
  ])
  t.strictSame(await read(id), { user: 'Zoë' })
})

t.test('no two writes have the same nonce, or the same IV', async (t) => {
  for (const [format, start, end] of [
    ['native', 10, 22],
    ['flight', 1, 17],
  ] as const) {
    const savePath = temporaryFolder(t)
    const { create, set } = await instance(t, { savePath, format })
    const id = await create({ turn: 0 })
    const seen = new Set()
    for (let turn = 1; turn <= 20; turn++) {
      await set(id, { turn: turn % 2 })
      seen.add(fs.readFileSync(join(savePath, fs.readdirSync(savePath)[0]!)).toString('hex', start, end))
    }
    t.equal(seen.size, 20, format)
  }
})

t.test("a folder, or a link to one, that is another user's is refused", async (t) => {
  const refusal = { code: 'FLIGHT_SESSION_BAD_FOLDER', message: /another user owns it/ }
  const parent = temporaryFolder(t)
  const [folder, link] = [join(parent, 'folder'), join(parent, 'link')]
  fs.mkdirSync(folder)
  fs.symlinkSync(folder, link)
  if (process.geteuid!() === 0) {
    fs.lchownSync(link, 65_534, -1)
    await t.rejects(instance(t, { savePath: link }), refusal)
    fs.chownSync(folder, 65_534, -1)
  } else {
    // Only root can give a folder away.
    t.intercept(process, 'geteuid', { value: () => 65_533 })
  }
  await t.rejects(instance(t, { savePath: folder }), refusal)
})

t.test('a removed folder is made again, as private as before', async (t) => {
  const savePath = join(temporaryFolder(t), 'a', 'sessions')
  const { app, create, read, set } = await instance(t, { savePath })
  const lost = await create({ user: 'ada' })
  fs.rmSync(join(savePath, '..'), { recursive: true })
  const responses = await Promise.all([set(lost, { n: 0 }), set(undefined, { n: 1 })])
  for (const [n, { id }] of responses.entries()) t.strictSame(await read(id), { n })
  t.equal(fs.statSync(savePath).mode & 0o777, 0o700)
  fs.rmSync(savePath, { recursive: true })
  await t.resolves(app.sessions.destroy(lost))
})

t.test('the sweep opens no live file, and removes each record when it has expired', async (t) => {
  const savePath = temporaryFolder(t)
  const { app, visit } = await instance(t, { savePath, idleTimeout: 1000 })
  for (const seconds of [100, undefined, 5000])
    await visit(undefined, (session) => (seconds ? session.remember(seconds) : session.set('a', 1)))
  let reads = 0
  afterEachRead(t, (path) => (reads += Number(path.startsWith(savePath))))
  const { now } = Date
  t.teardown(() => void (Date.now = now))
  const sweeps: unknown[] = []
  for (const seconds of [0, 200, 900, 1100, 4900, 5100]) {
    Date.now = () => now() + seconds * 1000
    reads = 0
    sweeps.push([await app.sessions.gc(), reads > 0])
  }
  t.strictSame(
    sweeps,
    [0, 1, 0, 1, 0, 1].map((removed) => [removed, removed > 0]),
  )
})

t.test("in Flight's format, a remembered session outlasts the sweep", async (t) => {
  const savePath = temporaryFolder(t)
  const { app, visit, read } = await instance(t, { savePath, format: 'flight', serialization: 'php' })
  const { id } = await visit(
    undefined,
    (session) =>
      void session
        .set('user', 7)
        .setOwner(7)
        .remember(9 * DAY),
  )
  const now = Date.now()
  t.intercept(Date, 'now', { value: () => now + 8 * DAY * 1000 })
  t.strictSame([await app.sessions.gc(), await read(id)], [0, { user: 7 }])
})

t.test('a file that PHP is rewriting is not an empty session', async (t) => {
  const savePath = temporaryFolder(t)
  const { visit } = await instance(t, { savePath, format: 'flight', encryptionKey: undefined })
  const id = 'a'.repeat(26)
  const path = join(savePath, `sess_${id}`)
  const text = 'J{"user":"kim"}'
  // PHP finishes just after we have read what it had written so far.
  afterEachRead(t, (file, bytes) => file === path && bytes.length < text.length && fs.writeFileSync(path, text))
  for (let length = 0; length < text.length; length++) {
    fs.writeFileSync(path, text.slice(0, length))
    t.equal((await visit(id, (session) => session.user)).result, 'kim', `after ${length} bytes`)
  }
})
