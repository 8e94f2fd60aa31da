import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { SessionStore } from '@fastify-flight/session'
import type { FastifyInstance } from 'fastify'
import { onFastify } from '../contenders.js'
import { untypedPlugin } from '../hosting.js'
import type { Contender, Exchange, Scenario } from '../scenario.js'

interface Plugin {
  name: string
  register(app: FastifyInstance): Promise<void>
}

const KEY = 'a key for benchmarks, of at least 32 bytes'
const ID_LENGTH = 43
const DAY_MS = 86_400_000
/** For this long after a write, the file store reads a file instead of trusting `stat`. */
const SETTLED_MS = 2500

const read: Exchange = { path: '/read', expect: { status: 200, body: '{"user":"alice"}' } }
const write: Exchange = {
  path: '/write',
  expect: { status: 200, body: '{"visits":1}' },
  laterBody: /^\{"visits":(?:[2-9]|\d\d+)\}$/,
}

/** One folder for the whole run, named after the process that leads it. Contenders are its children. */
function runFolder(leader: number): string {
  const folder = join(tmpdir(), `fastify-flight-bench-sessions-${leader}`)
  mkdirSync(folder, { recursive: true, mode: 0o700 })
  return folder
}

function newFolder(): string {
  return mkdtempSync(join(runFolder(process.ppid), 'round-'))
}

function removeRunFolder(): void {
  rmSync(runFolder(process.pid), { recursive: true, force: true, maxRetries: 3 })
}

function cleanUpAtExit(): void {
  if (process.listeners('exit').includes(removeRunFolder)) return
  process.on('exit', removeRunFolder)
}

async function registerOurs(app: FastifyInstance, where: { savePath: string } | { store: SessionStore }) {
  const { session } = await import('@fastify-flight/session')
  await app.register(session, { encryptionKey: KEY, ...where })
}

/** Its `request.session` has the types of ours here. Both have `get` and `set`. */
async function registerPeer(app: FastifyInstance, inFiles: boolean): Promise<void> {
  const require = createRequire(import.meta.url)
  const plugin = untypedPlugin('@fastify/session')
  const store: unknown = inFiles ? new (require('session-file-store')(plugin))({ path: newFolder() }) : undefined
  await app.register(untypedPlugin('@fastify/cookie'))
  // With these two off, it saves only a session that has changed.
  await app.register(plugin, {
    secret: KEY,
    store,
    saveUninitialized: false,
    rolling: false,
    cookie: { secure: false },
  })
}

const memory: Plugin = { name: '@fastify/session, memory', register: (app) => registerPeer(app, false) }
const plainFiles: Plugin = { name: 'session-file-store, plain', register: (app) => registerPeer(app, true) }
const ours: Plugin = { name: 'flight, encrypted', register: (app) => registerOurs(app, { savePath: newFolder() }) }

function addRoutes(app: FastifyInstance): void {
  app.get('/login', ({ session }) => {
    session.set('user', 'alice')
    session.set('visits', 0)
    return 'in'
  })
  app.get('/read', ({ session }) => ({ user: session.get('user') }))
  app.get('/write', ({ session }) => {
    const visits = Number(session.get('visits')) + 1
    session.set('visits', visits)
    return { visits }
  })
}

/** Logs `count` clients in, each of which then sends this request with its cookie. */
function loggedIn(plugin: Plugin, count: number, exchange: Exchange): Contender {
  return {
    ...onFastify(async (app) => {
      await plugin.register(app)
      addRoutes(app)
    }, plugin.name),
    async exchanges(url): Promise<Exchange[]> {
      cleanUpAtExit()
      const exchanges: Exchange[] = []
      while (exchanges.length < count) {
        const response = await fetch(`${url}/login`)
        await response.text()
        exchanges.push({ ...exchange, headers: { cookie: response.headers.get('set-cookie')?.split(';')[0] ?? '' } })
      }
      return exchanges
    },
  }
}

/** Has the plugin make `count` records, through a store that writes their files without locks. Returns the ids. */
async function fill(folder: string, count: number): Promise<string[]> {
  const { fastify } = await import('fastify')
  const app = fastify()
  const store: SessionStore = {
    get: async () => undefined,
    async swap(name, _, next) {
      if (next) writeFileSync(join(folder, name), next, { mode: 0o600 })
      return true
    },
  }
  await registerOurs(app, { store })

  const ids: string[] = []
  app.get('/', async ({ session }) => {
    while (ids.length < count) {
      // Without clear(), the same values again would not count as a change.
      await session.regenerate().clear().set('user', 'alice').set('visits', 0).commit()
      ids.push(session.id())
    }
    return 'filled'
  })

  // Dated ahead: a record that is a minute old is rewritten by its next read, and later rounds would measure that.
  const now = Date.now.bind(Date)
  Date.now = (): number => now() + DAY_MS
  try {
    const { body } = await app.inject('/')
    if (body !== 'filled') throw new Error(`The sessions could not be stored: ${body}`)
  } finally {
    Date.now = now
    await app.close()
  }
  return ids
}

/** The load generators cannot hold this many different requests, so the server gives each request the next cookie. */
function spreadOver(count: number, inUse: number): Contender {
  const folderOf = (leader: number): string => join(runFolder(leader), `spread-${count}`)
  return {
    ...onFastify(
      async (app) => {
        const savePath = folderOf(process.ppid)
        let ids: Buffer | undefined
        let turn = 0
        app.addHook('onRequest', (request, _, done) => {
          ids ??= readFileSync(`${savePath}.ids`)
          const start = (turn++ % inUse) * (count / inUse) * ID_LENGTH
          request.headers.cookie = `flight_session=${ids.toString('latin1', start, start + ID_LENGTH)}`
          done()
        })
        await registerOurs(app, { savePath })
        // The load generators notice a status, not a body.
        app.get('/read', ({ session }, reply) => {
          const user = session.get('user')
          if (user === undefined) reply.code(404)
          return { user }
        })
      },
      `${inUse.toLocaleString('en')} of ${count.toLocaleString('en')}`,
    ),
    primer: inUse,
    async exchanges(): Promise<Exchange[]> {
      cleanUpAtExit()
      const folder = folderOf(process.pid)
      if (!existsSync(`${folder}.ids`)) {
        writeFileSync(`${folder}.ids`, (await fill(folder, count)).join(''))
        await sleep(SETTLED_MS)
      }
      return [read]
    },
  }
}

export const scenarios: Scenario[] = [
  {
    name: 'session-read',
    title: 'Session, a value read',
    measures: 'throughput',
    exchanges: [read],
    contenders: [loggedIn(memory, 1, read), loggedIn(plainFiles, 1, read), loggedIn(ours, 1, read)],
    settle: SETTLED_MS / 1000,
    pairs: [
      { ours: ours.name, beside: plainFiles.name, goal: 3 },
      { ours: ours.name, beside: memory.name, goal: 1.5 },
    ],
  },
  {
    name: 'session-write',
    title: 'Session, a value changed by every request, over 300 sessions',
    measures: 'throughput',
    exchanges: [write],
    contenders: [loggedIn(plainFiles, 300, write), loggedIn(ours, 300, write)],
    pairs: [{ ours: ours.name, beside: plainFiles.name, goal: 1 }],
    turn: 1,
  },
  {
    name: 'session-growth',
    title: 'From 10,000 to 100,000 stored sessions (in use of stored)',
    measures: 'throughput',
    exchanges: [read],
    contenders: [spreadOver(10_000, 10_000), spreadOver(100_000, 10_000), spreadOver(100_000, 100_000)],
    pairs: [
      { ours: '10,000 of 100,000', beside: '10,000 of 10,000', goal: 0.95 },
      { ours: '100,000 of 100,000', beside: '10,000 of 10,000', goal: 0.95 },
    ],
  },
]
