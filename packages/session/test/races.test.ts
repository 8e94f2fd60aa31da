import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { seeded } from '../../core/test/support/random.ts'
import { bareStore, hold, onEveryStore } from './support/backends.ts'
import { instance, KEY, stopClock, temporaryFolder } from './support/store-app.ts'

const rotate = (session) => void session.regenerate(true)
const logIn = (session) => void session.regenerate(true).set('user', 'ada').setOwner('ada')
const LOGOUTS = {
  'destroy()': (session) => void session.destroy(),
  'delete and regenerate': (session) => void session.delete('user').regenerate(),
  'regenerate and delete': (session) => void session.regenerate().delete('user'),
  'clear and regenerate': (session) => void session.clear().regenerate(),
  'null and regenerate': (session) => void session.set('user', null).regenerate(),
  'null alone': (session) => void (session.user = null),
  'regenerate, commit and delete': async (session) => void (await session.regenerate().commit()).delete('user'),
  'regenerate, commit and destroy': async (session) => void (await session.regenerate().commit()).destroy(),
}

/** The ids under which someone is logged in. */
async function loggedIn(app, ids) {
  const found: string[] = []
  for (const id of ids) if (id && (await app.read(id)).user) found.push(id)
  return found
}

onEveryStore(t, (t, pair) => {
  t.test('what a request deletes goes under the old id too, and what it sets does not', async (t) => {
    const [a, b] = await pair(t)
    const old = await a.create({ user: 'ada', role: 'guest', auth: { user: 1, level: 1 }, rights: ['a', 'b'], kept: 1 })
    const { id } = await a.visit(old, (session) => {
      session.delete('user').set('user', 'bob').set('role', 'admin').regenerate()
      delete session.auth.user
      session.auth.level = 2
      session.rights.splice(0, 1, 'c')
    })
    t.strictSame(await b.read(old), { role: 'guest', auth: { level: 1 }, rights: ['b'], kept: 1 })
    t.strictSame(await b.read(id), { user: 'bob', role: 'admin', auth: { level: 2 }, rights: ['c', 'b'], kept: 1 })
  })

  t.test('a logout holds under every id, whichever request ends first', async (t) => {
    const [a, b] = await pair(t)
    for (const [title, logOut] of Object.entries(LOGOUTS)) {
      for (const deleteOld of [true, false]) {
        const move = (session) => void session.regenerate(deleteOld).set('moved', 1)
        const check = async (when, ...ids) => t.strictSame(await loggedIn(a, ids), [], `${title} ${when}, ${deleteOld}`)

        let old = await a.create({ user: 'ada' })
        let slow = await hold(a, old, move)
        await check('before a slow rotation', old, (await b.visit(old, logOut)).id, (await slow()).id)

        old = await a.create({ user: 'ada' })
        slow = await hold(a, old, logOut)
        await check('that is slower than a rotation', old, (await b.visit(old, move)).id, (await slow()).id)

        old = await a.create({ user: 'ada' })
        slow = await hold(a, old, move)
        let first = (await b.visit(old, move)).id
        await check('between two rotations', old, first, (await b.visit(first, logOut)).id, (await slow()).id)

        for (const which of [0, 1]) {
          old = await a.create({ user: 'ada' })
          slow = await hold(a, old, move)
          first = (await b.visit(old, move)).id
          const both = [first, (await slow()).id]
          await check('after two rotations', old, ...both, (await b.visit(both[which], logOut)).id)
        }
      }
    }
  })

  t.test('a login sent twice, or two rotations, keep the values', async (t) => {
    const [a, b] = await pair(t)
    for (const [action, values] of [
      [logIn, { cart: ['tea'], user: 'ada' }],
      [rotate, { cart: ['tea'] }],
    ]) {
      const old = await a.create({ cart: ['tea'] })
      const slow = await hold(a, old, action)
      const ids = [(await b.visit(old, action)).id, (await slow()).id]
      for (const id of ids) t.strictSame(await a.read(id), values)
      t.strictSame(await a.read(old), {})
    }
    t.equal((await a.app.sessions.list('ada')).length, 1, 'as one session')
  })

  t.test('a login that is sent again after the first was answered keeps them, and no other request does', async (t) => {
    const [a, b] = await pair(t)
    const old = await a.create({ cart: ['tea'] })
    await a.set((await a.visit(old, logIn)).id, { secondFactor: true })
    t.strictSame(await a.read((await b.visit(old, logIn)).id), { cart: ['tea'], user: 'ada' })
    t.equal((await b.visit(old, rotate)).id, undefined)
    const other = await b.visit(old, (session) => void session.regenerate(true).set('user', 'bob'))
    t.strictSame(await a.read(other.id), { user: 'bob' })

    const now = Date.now()
    t.intercept(Date, 'now', { value: () => now + 11_000 })
    t.strictSame(await a.read((await b.visit(old, logIn)).id), { user: 'ada' }, 'nor does that one later')
  })

  t.test('a slow request with the old id learns nothing of a login, and does not undo it', async (t) => {
    const [a, b] = await pair(t)
    const old = await a.create({ cart: ['tea'], account: { id: 0, kind: 'person' } })
    const rotation = await hold(a, old, rotate)
    const change = await hold(a, old, (session) => session.regenerate().set('seen', 1))
    const { id } = await b.visit(old, (session) => logIn(session.set('account', { id: 7, kind: 'person' })))
    t.equal((await rotation()).id, undefined)
    t.strictSame(await a.read((await change()).id), { cart: ['tea'], seen: 1 })
    t.equal((await a.read(id)).user, 'ada')
  })

  t.test('a slow request never puts an old cookie back', async (t) => {
    const [a, b] = await pair(t, { cookie: { maxAge: 3600 } })
    for (const deleteOld of [true, false]) {
      const old = await a.create({ cart: 1 })
      const slow = await hold(a, old, (session) => session.set('seen', 1))
      const login = (session) => void session.regenerate(deleteOld).set('user', 'ada')
      const early = await a.visit(old, async (session) => {
        await session.set('early', 1).commit()
        await b.visit(old, login)
      })
      t.strictSame([early.id, (await slow()).id], [undefined, undefined])
    }
  })

  t.test("a user's sessions are listed, and ended one by one or all at once", async (t) => {
    const [a, b] = await pair(t)
    const { sessions } = b.app
    const enter = async (owner) =>
      (await a.visit(undefined, (session) => void session.set('user', owner).setOwner(owner).remember(9000))).id
    const began = Date.now()
    const [phone, laptop, tablet, stranger] = [await enter(7), await enter('7'), await enter(7), await enter(8)]
    const listFrom = async (id) => (await a.visit(id, (current) => sessions.list(7, { current }))).result
    const handleOf = async (id) => (await listFrom(id)).find(({ current }) => current).handle

    const list = await sessions.list('7')
    t.equal(list.length, 3)
    t.ok(list.every(({ createdAt, lastUsedAt }) => createdAt >= began && lastUsedAt > began - 2000))
    t.notOk([phone, laptop, tablet].some((id) => JSON.stringify(list).includes(id)))
    t.strictSame(await a.read(list[0].handle), {}, 'a handle is no cookie')

    const handle = await handleOf(phone)
    const moved = (await a.visit(phone, (session) => void session.regenerate())).id
    t.strictSame([await handleOf(moved), (await sessions.list(7)).length], [handle, 3])
    await sessions.destroy(handle)
    t.strictSame(await loggedIn(a, [phone, moved, laptop, tablet]), [laptop, tablet])

    const { id: kept } = await a.visit(laptop, (session) => sessions.destroyAll(7, { except: session.regenerate() }))
    t.strictSame(await loggedIn(a, [laptop, tablet, kept, stranger]), [kept, stranger])
    const slow = await hold(a, kept, (session) => session.regenerate(true).set('seen', 1))
    await sessions.destroyAll(7)
    t.strictSame(await loggedIn(a, [kept, (await slow()).id, stranger]), [stranger])
    t.strictSame(await sessions.list(7), [])
  })

  t.test('parallel logins of one user are all listed', async (t) => {
    const apps = await pair(t)
    const responses = await Promise.all(Array.from({ length: 40 }, (_, n) => apps[n % 2].visit(undefined, logIn)))
    t.equal((await apps[0].app.sessions.list('ada')).length, 40)
    await apps[1].app.sessions.destroyAll('ada')
    t.strictSame(
      await loggedIn(
        apps[0],
        responses.map(({ id }) => id),
      ),
      [],
    )
  })
})

t.test('in any order of their store calls, rotations keep the user and a logout is final', async (t) => {
  const { int, pick, chance } = seeded(16)
  const bare = bareStore()
  const apps = await Promise.all([0, 1, 2, 3].map(() => instance(t, { store: bare.store })))
  const [app] = apps
  const faults: string[] = []
  for (let round = 0; round < 240; round++) {
    const old = (await app.visit(undefined, (session) => void session.set('user', 'ada').setOwner(round))).id
    const logouts = { ...LOGOUTS, destroyAll: () => app.app.sessions.destroyAll(round), none: () => {} }
    const title = pick(['none', 'destroyAll', 'destroy()', 'destroy()', 'delete and regenerate', 'null alone'])
    const deleteOld = chance(0.7)
    const move = (session) => void session.regenerate(deleteOld)
    const held = await Promise.all(apps.map((each, index) => hold(each, old, index < 3 ? move : logouts[title])))
    bare.before = async () => {
      for (let turns = int(4) ** 2; turns > 0; turns--) await turn()
    }
    const responses = await Promise.all(held.map((release) => bare.before().then(release)))
    bare.before = async () => {}
    const ids = responses.map(({ id }) => id)
    const count = (await loggedIn(app, title === 'none' ? ids : [old, ...ids])).length
    if (count !== (title === 'none' ? 3 : 0) || responses.some(({ status }) => status !== 200))
      faults.push(`round ${round}, ${title}, ${deleteOld}: ${count} logged in`)
  }
  t.strictSame(faults, [])
})

t.test('a session does not go idle during a request that changes it', async (t) => {
  const stores = [{ savePath: temporaryFolder(t) }, { store: bareStore().store, cookie: { maxAge: 60 } }]
  await Promise.all(
    stores.map(async (where) => {
      const { app, visit, create, read } = await instance(t, { ...where, idleTimeout: 2 })
      const id = await create({ user: 'ada' })
      await visit(id, async (session) => {
        await sleep(3200)
        await app.sessions.gc()
        session.set('file', 1)
      })
      t.strictSame(await read(id), { user: 'ada', file: 1 })
    }),
  )
})

t.test('nor when the process was too busy to touch it, but the absolute timeout holds', async (t) => {
  const advance = stopClock(t)
  const { visit, create, read } = await instance(t, {
    savePath: temporaryFolder(t),
    idleTimeout: 100,
    absoluteTimeout: 300,
  })
  const id = await create({ user: 'ada' })
  await visit(id, (session) => advance(150) ?? void session.set('file', 1))
  t.strictSame(await read(id), { user: 'ada', file: 1 })
  await visit(id, (session) => advance(150) ?? void session.set('file', 2))
  t.strictSame(await read(id), {})
})

t.test("the cost of a user's list does not grow with others' sessions, nor with ended ones", async (t) => {
  const advance = stopClock(t)
  const bare = bareStore()
  const { app, visit } = await instance(t, { store: bare.store, idleTimeout: 100 })
  async function cost() {
    for (const _ of [1, 2]) await visit(undefined, logIn)
    bare.calls = 0
    await app.sessions.list('ada')
    await app.sessions.destroyAll('ada')
    return bare.calls
  }
  const alone = await cost()
  for (let owner = 0; owner < 100; owner++) await visit(undefined, (session) => void session.setOwner(owner))
  for (let day = 0; day < 20; day++) advance((await visit(undefined, logIn)) && 200)
  t.equal(await cost(), alone)
})

t.test('a session leaves its list at a logout, when it expires, and for another owner', async (t) => {
  const advance = stopClock(t)
  const bare = bareStore()
  const { app, visit } = await instance(t, { store: bare.store, idleTimeout: 100 })
  await visit((await visit(undefined, logIn)).id, LOGOUTS['destroy()'])
  t.equal(bare.records.size, 0, 'nothing is left behind')
  for (const [title, leave] of Object.entries({
    clear: LOGOUTS['clear and regenerate'],
    delete: LOGOUTS['delete and regenerate'],
    'another owner': (session) => void session.setOwner('bob'),
    expiry: () => advance(31 * 86_400),
  })) {
    await visit((await visit(undefined, logIn)).id, leave)
    t.strictSame(await app.sessions.list('ada'), [], title)
  }
})

t.test('lists follow a rotation of keys, and applications with other keys keep their own', async (t) => {
  const savePath = temporaryFolder(t)
  const newKey = 'n'.repeat(32)
  const [old, both, fresh] = await Promise.all(
    [KEY, [newKey, KEY], newKey].map((encryptionKey) => instance(t, { savePath, encryptionKey })),
  )
  const counts = () => Promise.all([old, both, fresh].map(async ({ app }) => (await app.sessions.list('ada')).length))
  const { id } = await old.visit(undefined, logIn)
  await fresh.visit(undefined, logIn)
  t.strictSame(await counts(), [1, 2, 1])
  await both.set(id, { used: true })
  t.strictSame(await counts(), [0, 2, 2])
})
