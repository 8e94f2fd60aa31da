import { randomBytes } from 'node:crypto'
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { build, errors, listen } from './support/app.ts'
import { dial, head, multipart, MULTIPART, until } from './support/wire.ts'

const MIB = 1024 * 1024

async function serve(t, declare, options = {}) {
  const root = t.testdir({ waiting: {}, kept: {} })
  const waiting = join(root, 'waiting')
  const app = await build(t, { uploadPath: waiting, ...options })
  declare(app.flight, join(root, 'kept'))
  const origin = await listen(app)
  const left = () => readdirSync(waiting, { recursive: true })
  async function send(body, url = '/') {
    const response = await fetch(origin + url, {
      method: 'POST',
      body,
      headers: body instanceof FormData ? {} : { 'content-type': MULTIPART },
    })
    return `${response.status} ${await response.text()}`
  }
  return {
    app,
    origin,
    send,
    left,
    kept: join(root, 'kept'),
    cleaned: () => until(() => readdirSync(waiting).length === 0),
  }
}

const sizes = (flight) => flight.post('/', ({ request }) => request.getFiles('f').map(({ size }) => size))

t.test('an upload has a name, a type and a size, can be moved, and is otherwise removed', async (t) => {
  const content = randomBytes(300_000)
  const { send, kept, cleaned } = await serve(t, (flight, kept) =>
    flight.post('/', async ({ request }) => {
      await request.files.photo.moveTo(join(kept, 'photo'))
      const other = request.getFile('other')
      return {
        files: request.files,
        data: request.data,
        other: readFileSync(other.path, 'utf8'),
        mode: statSync(join(other.path, '..')).mode & 0o777,
      }
    }),
  )
  const form = new FormData()
  form.set('photo', new Blob([content], { type: 'image/png' }), 'Zoë’s 🛫.png')
  form.set('title', 'Trip')
  form.set('other', new Blob(['text'], { type: 'text/plain' }), 'a.txt')
  t.strictSame(JSON.parse((await send(form)).slice(4)), {
    files: {
      photo: { name: 'Zoë’s 🛫.png', type: 'image/png', size: 300_000 },
      other: { name: 'a.txt', type: 'text/plain', size: 4 },
    },
    data: { title: 'Trip' },
    other: 'text',
    mode: 0o700,
  })
  t.ok(readFileSync(join(kept, 'photo')).equals(content))
  await cleaned()
})

t.test('files nest by brackets, a repeated name keeps them all, and an empty input is no file', async (t) => {
  const names = (_, value) => value?.name ?? value
  const { send } = await serve(t, (flight) => flight.post('/', ({ request }) => JSON.stringify(request.files, names)))
  const body = multipart(
    ['a[]', '1', 'one'],
    ['b', '2', 'two'],
    ['b', '3', 'three'],
    ['c[d]', '', 'empty'],
    ['e', '', ''],
  )
  t.equal(await send(body), '200 {"a":["one"],"b":["two","three"],"c":{"d":"empty"}}')
})

t.test("a client's file name is never a path", async (t) => {
  const { send } = await serve(t, (flight) =>
    flight.post('/', ({ request }) =>
      request.getFiles('f').map(({ name, path }) => [name, /flight-upload-\w+.[\da-f-]{36}$/.test(path)]),
    ),
  )
  const body = multipart(
    ...['../../evil.txt', 'C:\\Users\\kim\\a.txt', '/etc/passwd', '..', '.\t.', 'a\u0001b'].map((name) => [
      'f',
      'x',
      name,
    ]),
  )
  t.strictSame(
    JSON.parse((await send(body)).slice(4)),
    ['evil.txt', 'a.txt', 'passwd', '', '', 'ab'].map((name) => [name, true]),
  )
})

t.test('each limit on uploads holds to the byte, names itself, and leaves no file', async (t) => {
  const { app, send, left, cleaned } = await serve(t, sizes)
  const files = (...lengths) => multipart(...lengths.map((length) => ['f', Buffer.alloc(length, 'x'), 'f.bin']))
  const full = Array.from({ length: 5 }, () => 10 * MIB)
  const many = Array.from({ length: 20 }, () => 1)
  for (const [under, over, limit] of [
    [[10 * MIB], [10 * MIB + 1], 'fileSize'],
    [many, [...many, 1], 'files'],
    [full, [...full, 1], 'uploadSize'],
  ] as any) {
    t.equal(await send(files(...under)), `200 ${JSON.stringify(under)}`)
    await cleaned()
    t.match(await send(files(...over)), new RegExp(`^413 .*limits.${limit}\\)`))
    t.strictSame(left(), [])
  }
  t.strictSame(errors(app), [])
})

t.test('an upload that announces too much is refused unread, and filler between parts counts too', async (t) => {
  const { origin } = await serve(t, sizes, { limits: { uploadSize: 10, fields: 1, files: 1 } })
  const announced = await dial(t, origin)
  announced.write(head('POST /', { 'content-type': MULTIPART, 'content-length': 2 * MIB }))
  t.match(await announced.expect(/uploadSize/), /^HTTP\/1.1 413/)

  const endless = await dial(t, origin)
  endless.write(
    `${head('POST /', { 'content-type': MULTIPART, 'transfer-encoding': 'chunked' })}200000\r\n${'x'.repeat(2 * MIB)}`,
  )
  t.match(await endless.expect(/uploadSize/), /^HTTP\/1.1 413/)
})

t.test('a client that hangs up in the middle of a file leaves nothing', async (t) => {
  const { app, origin, left, cleaned } = await serve(t, (flight) => flight.post('/', () => t.fail('ran')))
  const body = multipart(['f', 'whole', 'a'], ['f', Buffer.alloc(MIB), 'b'])
  const client = await dial(t, origin)
  client.write(head('POST /', { 'content-type': MULTIPART, 'content-length': body.length }))
  client.write(body.subarray(0, MIB / 2))
  await until(() => left().length === 3)
  client.destroy()
  await cleaned()
  t.strictSame(errors(app), [])
})

t.test('after a hang-up, a handler that is running keeps its files until it ends', async (t) => {
  let began
  const running = new Promise((resolve) => (began = resolve))
  const { origin, kept, cleaned } = await serve(t, (flight, kept) =>
    flight.post('/', async (ctx) => {
      await new Promise((resolve) => began(ctx.reply.raw.on('close', () => setTimeout(resolve, 30))))
      await ctx.request.getFile('f').moveTo(join(kept, 'saved'))
    }),
  )
  const body = multipart(['f', 'whole', 'a'], ['g', 'other', 'b'])
  const client = await dial(t, origin)
  client.write(head('POST /', { 'content-type': MULTIPART, 'content-length': body.length }) + String(body))
  await running
  client.destroy()
  await cleaned()
  t.equal(readFileSync(join(kept, 'saved'), 'utf8'), 'whole')
})

for (const place of ['middleware', 'preValidation', 'preHandler']) {
  t.test(`after a hang-up during a ${place}, the handler does not start without its files`, async (t) => {
    let began, ended
    const running = new Promise((resolve) => (began = resolve))
    const answered = new Promise((resolve) => (ended = resolve))
    async function waitIn(here, reply) {
      if (here === place) await new Promise((resolve) => began(reply.raw.on('close', () => setTimeout(resolve, 30))))
    }
    const options = {
      middleware: async (ctx) => waitIn('middleware', ctx.reply),
      preValidation: async (_, reply) => waitIn('preValidation', reply),
      preHandler: async (_, reply) => waitIn('preHandler', reply),
      onSend: async (_, reply) => void ended(reply.statusCode),
    }
    const { app, origin, cleaned } = await serve(t, (flight) =>
      flight.post('/', options, async ({ request }) => {
        await new Promise((resolve) => setTimeout(resolve, 30))
        return readFileSync(request.getFile('f').path)
      }),
    )
    const body = multipart(['f', 'whole', 'a'])
    const client = await dial(t, origin)
    client.write(head('POST /', { 'content-type': MULTIPART, 'content-length': body.length }) + String(body))
    await running
    client.destroy()
    t.equal(await answered, 400)
    await cleaned()
    t.strictSame(errors(app), [])
  })
}

t.test('files go after a refusal, an error and a broken form, but not under a move that was not awaited', async (t) => {
  let late
  const { send, kept, cleaned } = await serve(t, (flight, kept) => {
    flight.post('/refused', () => '').addMiddleware(() => false)
    flight.post('/hook', { preHandler: async (_, reply) => reply.code(401).send() }, () => '')
    flight.post('/error', () => Promise.reject(new Error('broken')))
    flight.post('/move', ({ request }) => void (late = request.getFile('f')).moveTo(join(kept, 'moved')))
  })
  const body = multipart(['f', 'content', 'a'])
  for (const [url, status] of [
    ['/refused', 403],
    ['/hook', 401],
    ['/error', 500],
    ['/move', 200],
  ]) {
    t.match(await send(body, String(url)), new RegExp(`^${status}`))
    await cleaned()
  }
  t.match(await send(body.subarray(0, -10), '/move'), /^400/)
  await cleaned()
  t.equal(readFileSync(join(kept, 'moved'), 'utf8'), 'content')
  await t.rejects(late.moveTo(join(kept, 'again')), { code: 'FLIGHT_UPLOAD_GONE' })
})

t.test('a folder that cannot take uploads is a 500', async (t) => {
  const { app, send, kept } = await serve(t, sizes)
  rmSync(join(kept, '../waiting'), { recursive: true })
  t.match(await send(multipart(['f', Buffer.alloc(MIB), 'a'])), /^500/)
  t.match(errors(app), [/ENOENT/])
})

if (existsSync('/dev/shm')) {
  t.test('a file moves to another file system', async (t) => {
    const target = mkdtempSync('/dev/shm/flight-')
    t.teardown(() => rmSync(target, { recursive: true }))
    const { send } = await serve(t, (flight) =>
      flight.post('/', ({ request }) => request.getFile('f').moveTo(join(target, 'f'))),
    )
    t.equal(await send(multipart(['f', 'content', 'a'])), '200 ')
    t.strictSame([readdirSync(target), readFileSync(join(target, 'f'), 'utf8')], [['f'], 'content'])
  })
}

t.test('uploads survive a pass', async (t) => {
  const { send, cleaned } = await serve(t, (flight) => {
    flight.post('*', () => true)
    flight.post('*', { schema: { body: { type: 'object', properties: { n: { type: 'integer' } } } } }, () => true)
    flight.post('/', ({ request }) => [request.data, readFileSync(request.getFile('f').path, 'utf8')])
  })
  t.equal(await send(multipart(['n', '1'], ['f', 'content', 'a'])), '200 [{"n":"1"},"content"]')
  await cleaned()
})
