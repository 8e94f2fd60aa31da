import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import t from 'tap'
import { launchScript } from '../../../test/support/launch.ts'
import { gate, instance, KEY, nameOf, stopClock, temporaryFolder } from './support/store-app.ts'

const SERVER = fileURLToPath(new URL('support/store-server.js', import.meta.url))
const TOKEN = '0123456789abcdef'
/** Longer than a file must rest before the store trusts its `stat`. */
const SETTLE_MS = 2700

async function launch(t, savePath: string, fileBlocks?: number) {
  const { post, kill, exited } = await launchScript(t, [SERVER, savePath, KEY], fileBlocks)
  const set = (id: string, values: object, path = '/') =>
    post(path, {
      headers: { cookie: `flight_session=${id}`, 'content-type': 'application/json' },
      body: JSON.stringify(values),
    })
  return { set, kill, exited }
}

async function local(t, options = {}) {
  const savePath = join(temporaryFolder(t), 'sessions')
  const files = () => fs.readdirSync(savePath).toSorted()
  return { ...(await instance(t, { savePath, ...options })), savePath, files }
}

/** Puts `wrapper(original, ...args)` in the place of a function of node:fs, until the test ends or it is undone. */
function intercept(t, module, name: string, wrapper) {
  const original = module[name]
  function install(implementation) {
    module[name] = implementation
    syncBuiltinESMExports()
  }
  install((...args) => wrapper(original, ...args))
  t.teardown(() => install(original))
  return () => install(original)
}

const systemError = (code: string, syscall: string, path: string) =>
  Object.assign(new Error(`${code}: ${syscall} '${path}'`), { code, syscall })

t.test('two processes take 200 parallel requests, and every key is there', async (t) => {
  const { savePath, create, read, files } = await local(t)
  const servers = await Promise.all([launch(t, savePath), launch(t, savePath)])
  const id = await create({ first: true })
  const keys = Array.from({ length: 200 }, (_, index) => [`key${index}`, index] as const)
  const statuses = await Promise.all(keys.map(([key, index]) => servers[index % 2].set(id, { [key]: index })))
  t.strictSame([...new Set(statuses)], [200])
  t.strictSame(await read(id), { first: true, ...Object.fromEntries(keys) })
  t.equal(files().length, 1)
})

t.test('a server is killed 50 times while writing, and loses nothing that it acknowledged', async (t) => {
  const { savePath, create, read, files } = await local(t)
  const filler = (turn: number) => String(turn % 10).repeat(50_000)
  const faults: string[] = []

  async function round(number: number) {
    const server = await launch(t, savePath)
    // New sessions, so that no round waits for the locks of the one before.
    const ids = await Promise.all([0, 1, 2, 3].map(() => create({ turn: 0, filler: filler(0) })))
    let left = 4 + (number % 7)
    await Promise.all(
      ids.map(async (id) => {
        let acknowledged = 0
        for (let turn = 1; ; turn++) {
          const status = await server.set(id, { turn, filler: filler(turn), [`key${turn}`]: true }).catch(() => {})
          if (status === undefined) break
          if (status === 200) acknowledged = turn
          else faults.push(`round ${number}: status ${status}`)
          if (--left === 0) void sleep(number % 5).then(server.kill)
        }
        await server.exited
        const found = await read(id)
        if (!(found.turn >= acknowledged)) faults.push(`round ${number}: a write is lost`)
        if (found.filler !== filler(found.turn) || Object.keys(found).length !== found.turn + 2)
          faults.push(`round ${number}: a record is not whole`)
      }),
    )
    if (left > 0) faults.push(`round ${number}: the server ended by itself`)
  }

  await Promise.all(
    [0, 1].map(async (lane) => {
      for (let number = lane; number < 50; number += 2) await round(number)
    }),
  )
  t.strictSame(faults, [])
  t.ok(files().length > 200, 'some kills left a lock or a draft, so they came during a write')
})

t.test('a lock left by a killed process clears itself', async (t) => {
  const { savePath, create, read, set, files } = await local(t)
  const id = await create({ user: 'ada' })
  const server = await launch(t, savePath)
  await t.rejects(server.set(id, {}, '/die-with-lock'))
  await server.exited
  t.strictSame(files(), [nameOf(id), `${nameOf(id)}.lock`])
  t.strictSame(await read(id), { user: 'ada' })
  t.equal((await set(id, { next: 1 })).status, 200)
  t.strictSame(await read(id), { user: 'ada', next: 1 })
  t.strictSame(files(), [nameOf(id)])
})

t.test('a slow writer whose lock was broken overwrites nothing, and writes again', async (t) => {
  const { savePath, create, read, set } = await local(t)
  const other = await instance(t, { savePath })
  const id = await create({ user: 'ada' })
  const { reached, wait, open } = gate()
  const undo = intercept(t, fs.promises, 'rename', async (rename, from, to) => {
    if (to.endsWith(nameOf(id))) await wait()
    return rename(from, to)
  })
  const slow = set(id, { slow: true })
  await reached
  undo()
  t.equal((await other.set(id, { quick: true })).status, 200)
  open()
  t.equal((await slow).status, 200)
  t.strictSame(await read(id), { user: 'ada', quick: true, slow: true })
})

t.test('a write that the system cuts short is a 500, and leaves the old record whole', async (t) => {
  const { savePath, create, read, files } = await local(t)
  const id = await create({ user: 'ada' })
  const server = await launch(t, savePath, 8)
  t.equal(await server.set(id, { large: 'x'.repeat(100_000) }), 500)
  t.strictSame(await read(id), { user: 'ada' })
  t.strictSame(files(), [nameOf(id)])
  t.equal(await server.set(id, { small: 1 }), 200)
})

for (const call of ['mkdir', 'writeFile', 'rename']) {
  t.test(`a full disk at ${call} is a 500, and leaves the old record whole`, async (t) => {
    const { savePath, create, read, set, files } = await local(t)
    const id = await create({ user: 'ada' })
    const undo = intercept(t, fs.promises, call, (_original, path) => Promise.reject(systemError('ENOSPC', call, path)))
    const response = await set(id, { user: 'eve' })
    undo()
    t.match(response, { status: 500, code: 'FLIGHT_SESSION_STORE_FAILED', message: /ENOSPC/ })
    t.notOk(response.body.includes(savePath))
    t.strictSame(await read(id), { user: 'ada' })
    t.strictSame(files(), [nameOf(id)])
  })
}

t.test('a folder that is gone is a 500, and leaves the old record whole', async (t) => {
  const { savePath, create, read, set, visit } = await local(t)
  const id = await create({ user: 'ada' })
  const response = await visit(id, (session) => {
    session.set('user', 'eve')
    fs.renameSync(savePath, `${savePath}.away`)
  })
  t.match(response, { status: 500, code: 'FLIGHT_SESSION_STORE_FAILED' })
  const fresh = await set(undefined, { user: 'bob' })
  t.strictSame(await read(fresh.id), { user: 'bob' }, 'a new session makes the folder again')
  fs.rmSync(savePath, { recursive: true })
  fs.renameSync(`${savePath}.away`, savePath)
  t.strictSame(await read(id), { user: 'ada' })
})

for (const code of ['EPERM', 'EBUSY', 'EACCES']) {
  t.test(`a rename that is refused for a moment with ${code} is retried`, async (t) => {
    const { create, read, set, files } = await local(t)
    const id = await create({ user: 'ada' })
    const refusals = { lock: 3, record: 3 }
    intercept(t, fs.promises, 'rename', async (rename, from, to) => {
      const target = to.endsWith('.lock') ? 'lock' : 'record'
      if (refusals[target] === 0) return rename(from, to)
      refusals[target]--
      throw systemError(code, 'rename', from)
    })
    t.equal((await set(id, { next: 1 })).status, 200)
    t.strictSame(refusals, { lock: 0, record: 0 })
    t.strictSame(await read(id), { user: 'ada', next: 1 })

    refusals.record = Infinity
    t.equal((await set(id, { next: 2 })).status, 500, 'but not for ever')
    t.strictSame(await read(id), { user: 'ada', next: 1 })
    t.strictSame(files(), [nameOf(id)])
  })
}

t.test("the cache never misses another process's write of the same size", async (t) => {
  const { savePath, create, read } = await local(t)
  const server = await launch(t, savePath)
  const [id, resting] = [await create({ n: 100 }), await create({ n: 100 })]
  // The worst file system: times in steps of two seconds, and one inode for all.
  intercept(t, fs, 'statSync', (statSync, ...args) => {
    const stats = statSync(...args)
    const round = (time: number) => time - (time % 2000)
    return stats && Object.assign(stats, { ino: 1, ctimeMs: round(stats.ctimeMs), mtimeMs: round(stats.mtimeMs) })
  })
  async function missed(target: string) {
    let count = 0
    for (let n = 101; n < 150; n++) {
      await server.set(target, { n })
      if ((await read(target)).n !== n) count++
    }
    return count
  }
  t.equal(await missed(id), 0, 'while the file is new')

  await sleep(SETTLE_MS)
  let reads = 0
  intercept(t, fs, 'readFileSync', (readFileSync, path, ...rest) => {
    if (String(path).startsWith(savePath)) reads++
    return readFileSync(path, ...rest)
  })
  for (let turn = 0; turn < 3; turn++) t.strictSame(await read(resting), { n: 100 })
  t.equal(reads, 1, 'an old file is read once')
  t.equal(await missed(resting), 0, 'once it has been cached')

  t.strictSame(await read(id), { n: 149 })
  fs.rmSync(join(savePath, nameOf(id)))
  t.strictSame(await read(id), {}, 'nor a deletion')
})

t.test('cacheBytes bounds the records that are kept, and the others are read again', async (t) => {
  const stores = await Promise.all([0, 5000, undefined].map((cacheBytes) => local(t, { cacheBytes })))
  const values = (n: number) => ({ n, text: 'é€'.repeat(500), list: [n] })
  const ids = await Promise.all(stores.map(({ create }) => Promise.all([0, 1, 2, 3, 4].map((n) => create(values(n))))))
  await sleep(SETTLE_MS)
  let reads = 0
  intercept(t, fs, 'readFileSync', (readFileSync, path, ...rest) => {
    if (String(path).includes('sess_')) reads++
    return readFileSync(path, ...rest)
  })
  async function readsFor(store: number, order: number[]) {
    reads = 0
    for (const n of order) t.strictSame(await stores[store].read(ids[store][n]), values(n))
    return reads
  }
  const twice = [0, 1, 2, 3, 4, 0, 1, 2, 3, 4]
  t.equal(await readsFor(0, [0, 0, 0]), 3, 'with no room')
  t.equal(await readsFor(1, twice), 10, 'with room for three')
  t.equal(await readsFor(1, [4, 3, 2]), 0, 'of which the last are kept')
  t.equal(await readsFor(2, twice), 5, 'by default')
  await t.rejects(local(t, { cacheBytes: -1 }), /cacheBytes.*whole number/)
})

t.test('the sweep removes expired records and stray drafts, and nothing else', async (t) => {
  const advance = stopClock(t)
  const { app, savePath, create, read, files } = await local(t, { idleTimeout: 100 })
  await create({ expires: true })
  for (const encryptionKey of [undefined, 'another key of thirty-two bytes.'])
    await (await instance(t, { savePath, encryptionKey, idleTimeout: 100 })).create({ expires: true })
  const lasting = await (await instance(t, { savePath, idleTimeout: 1e6 })).create({ lasts: true })
  const expired = fs.readFileSync(join(savePath, nameOf(await create({ expires: true }))))
  function put(path: string, content: string | Buffer = expired) {
    fs.mkdirSync(join(savePath, path, '..'), { recursive: true })
    fs.writeFileSync(join(savePath, path), content)
    fs.utimesSync(join(savePath, path), 1, 1)
    return path
  }

  put(nameOf('cut short'), expired.subarray(0, 7))
  put(`${nameOf('stray')}.${TOKEN}.draft/${TOKEN}`)
  put(`${nameOf('stray')}.lock/${TOKEN}`)
  fs.mkdirSync(join(savePath, `${nameOf('empty')}.${TOKEN}.draft`))
  const foreign = [
    put('notes.txt'),
    put('sess_other'),
    put(nameOf('prefix').replace('sess_', 'else_')),
    put(`${nameOf('copy')}.bak`),
    put(nameOf('text'), 'not a record'),
    put(`${nameOf('folder')}/inside`),
    put(`${nameOf('file')}.lock`),
    put(`${nameOf('notes')}.lock/notes.txt`),
    put(`other.lock/${TOKEN}`),
  ]
  fs.symlinkSync('other.lock', join(savePath, `${nameOf('link')}.lock`))
  foreign.push(`${nameOf('link')}.lock`)

  advance(2 * 86_400)
  const live = await create({ live: true })
  t.equal(await app.sessions.gc(), 5)
  const kept: string[] = [...foreign.map((path) => path.split('/')[0]), nameOf(live), nameOf(lasting)]
  t.strictSame(files(), kept.toSorted())
  t.strictSame(
    foreign.filter((path) => !fs.existsSync(join(savePath, path))),
    [],
  )
  t.strictSame(await read(live), { live: true })
})

for (const call of ['writeFile', 'rename']) {
  t.test(`the sweep spares a write that has come as far as ${call}`, async (t) => {
    const { app, create, read, set } = await local(t)
    const id = await create({ user: 'ada' })
    const { reached, wait, open } = gate()
    intercept(t, fs.promises, call, (original, ...args) => wait().then(() => original(...args)))
    const writing = set(id, { next: 1 })
    await reached
    t.equal(await app.sessions.gc(), 0)
    open()
    t.equal((await writing).status, 200)
    t.strictSame(await read(id), { user: 'ada', next: 1 })
  })
}

t.test('the sweep runs by itself', async (t) => {
  const { create, files } = await local(t, { idleTimeout: 0.5 })
  t.type(await create({ user: 'ada' }), 'string')
  for (let attempt = 0; attempt < 400 && files().length > 0; attempt++) await sleep(50)
  t.strictSame(files(), [])
})

t.test('files are 0600 in a folder of 0700, whatever the umask', async (t) => {
  const umask = process.umask(0)
  t.teardown(() => void process.umask(umask))
  const modeOf = (...path: string[]) => fs.statSync(join(...path)).mode & 0o777
  const { savePath, create } = await local(t)
  t.equal(modeOf(savePath, nameOf(await create({ user: 'ada' }))), 0o600)
  t.equal(modeOf(savePath), 0o700)
  fs.chmodSync(savePath, 0o777)
  await instance(t, { savePath })
  t.equal(modeOf(savePath), 0o700, 'a folder that was open is closed')
})

t.test('a folder that cannot be written fails at start-up', async (t) => {
  const refusal = { code: 'FLIGHT_SESSION_BAD_FOLDER', message: /cannot be written.*Set savePath/ }
  const folder = temporaryFolder(t)
  fs.writeFileSync(join(folder, 'file'), '')
  for (const path of ['file', 'file/below']) await t.rejects(instance(t, { savePath: join(folder, path) }), refusal)

  // Root can write anywhere.
  const user = process.geteuid!()
  const other = user === 0 ? 65_534 : user
  fs.chownSync(folder, other, -1)
  fs.chmodSync(folder, 0o500)
  const starting = [instance(t, { savePath: folder }), instance(t, { savePath: join(folder, 'below') })]
  process.seteuid!(other)
  const outcomes = await Promise.allSettled(starting)
  process.seteuid!(user)
  fs.chmodSync(folder, 0o700)
  for (const outcome of outcomes) t.match(outcome, { status: 'rejected', reason: refusal })
})
