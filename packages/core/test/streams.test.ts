// tap fails a test on an uncaught exception or an unhandled rejection, so each of these also shows that there is none.
import { once } from 'node:events'
import { createReadStream, realpathSync, unlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { PassThrough, Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { ask, build, errors, listen } from './support/app.ts'
import { hasHandlerTimeout } from './support/version.ts'
import { closed, gate, open, openFiles, visit } from './support/visit.ts'
import { until } from './support/wire.ts'

const root = realpathSync(t.testdir({ 'a.txt': 'small', 'a.pdf': 'pdf', 'empty.txt': '' }))
const ENDLESS = 100_000

/** Reads the start of a response, and hangs up. */
async function peek(url) {
  const response = await open(url)
  await once(response, 'data')
  response.destroy()
}

t.test('a stream that fails before it can be sent gives an error response', async (t) => {
  const failing = {
    'a missing file': () => createReadStream(join(root, 'absent')),
    'a destroyed stream': () => new PassThrough().destroy(new Error('The source is away')),
    'a web stream': () => new ReadableStream({ start: (source) => source.error(new Error('The source is away')) }),
  }
  const waits = {
    'an after': (app, make) => app.flight.get('/', { middleware: { after: () => sleep(20) } }, make),
    'a filter after start': (app, make) => {
      app.flight.after('start', () => sleep(20))
      app.flight.get('/', make)
    },
    'an onSend hook': (app, make) => {
      app.addHook('onSend', () => sleep(20))
      app.flight.get('/', make)
    },
    'an onSend hook, with reply.send': (app, make) => {
      app.addHook('onSend', () => sleep(20))
      app.flight.get('/', (ctx) => ctx.reply.send(make()))
    },
    'a helper that was not awaited': (app, make) => {
      app.flight.map('audit', () => sleep(20))
      app.flight.get('/', (ctx) => (ctx.audit(), make()))
    },
    'an after, with halt': (app, make) => {
      app.flight.after('start', () => sleep(20))
      app.addHook('onSend', () => sleep(20))
      app.flight.get('/', (ctx) => ctx.halt(200, make()))
    },
    'an after of a streamed route': (app, make) =>
      app.flight.get('/', { middleware: { after: () => sleep(20) } }, make).stream(),
  }
  for (const [source, make] of Object.entries(failing))
    for (const [wait, declare] of Object.entries(waits)) {
      const app = await build(t)
      declare(app, () => make())
      t.match(await visit(await listen(app)), /^500 /, `${source} behind ${wait}`)
    }
})

t.test('a stream that is not sent is closed', async (t) => {
  const app = await build(t)
  const streams: any[] = []
  const make = () => streams[streams.push(createReadStream(join(root, 'a.txt'))) - 1]
  app.flight.get('/replaced', { middleware: { after: (ctx) => ctx.json('other') } }, make)
  app.flight.get('/refused', { middleware: { after: () => false } }, make)
  app.flight.get('/redirected', (ctx) => (ctx.redirect('/'), make()))
  app.flight.get('/late', async (ctx) => (ctx.reply.raw.destroy(), await closed(ctx), make()))
  const origin = await listen(app)
  t.equal(await visit(`${origin}/replaced`), '200 "other"')
  t.match(await visit(`${origin}/refused`), /^403/)
  t.equal(await visit(`${origin}/redirected`), '303')
  t.equal(await visit(`${origin}/late`), 'cut')
  await until(() => streams.length === 4 && streams.every((stream) => stream.closed))
  t.same(openFiles(root), [])
})

t.test('a file may be removed once its download has been awaited', async (t) => {
  const app = await build(t)
  app.flight.get('/@name', { middleware: { after: () => sleep(10) } }, async (ctx, name) => {
    writeFileSync(join(root, name), 'a,b,c')
    await ctx.download(name, { root })
    unlinkSync(join(root, name))
  })
  const origin = await listen(app)
  t.equal(await visit(`${origin}/whole.csv`), '200 a,b,c')
  t.equal(await visit(`${origin}/part.csv`, { range: 'bytes=2-' }), '206 b,c')
  t.equal(await ask(app, 'HEAD /head.csv'), '200')
  await until(() => openFiles(root).length === 0)
})

t.test("a download keeps the handler's validators, and judges the request by them", async (t) => {
  const app = await build(t)
  const date = 'Tue, 01 Sep 2020 10:00:00 GMT'
  app.flight.get('/helper', (ctx) => (ctx.etag('v2'), ctx.download('a.txt', { root })))
  app.flight.get('/header', (ctx) => (ctx.response.header('ETag', '"v2"'), ctx.download('a.txt', { root })))
  app.flight.get('/date', (ctx) => (ctx.response.header('Last-Modified', date), ctx.download('a.txt', { root })))
  for (const url of ['/helper', '/header']) {
    const send = (headers) => ask(app, `GET ${url}`, { headers })
    t.equal((await app.inject(url)).headers.etag, '"v2"')
    t.equal(await send({ 'if-match': '"v2"' }), '200 small')
    t.match(await send({ 'if-match': '"v1"' }), /^412/)
    t.equal(await send({ 'if-none-match': '"v2"' }), '304')
    t.equal(await send({ 'if-range': '"v2"', range: 'bytes=1-' }), '206 mall')
    t.equal(await send({ 'if-range': '"v1"', range: 'bytes=1-' }), '200 small')
  }
  t.equal((await app.inject('/date')).headers['last-modified'], date)
  t.equal(await ask(app, 'GET /date', { headers: { 'if-modified-since': date } }), '304')
})

t.test("a download keeps the handler's disposition", async (t) => {
  const app = await build(t)
  app.flight.get('/', (ctx) => {
    ctx.response.header('Content-Disposition', ctx.request.query.as)
    return ctx.download('a.pdf', { root })
  })
  const sent = async (as) => (await app.inject({ url: '/', query: { as } })).headers['content-disposition']
  t.equal(await sent('inline'), 'inline; filename="a.pdf"')
  t.equal(await sent('attachment; filename="mine.pdf"'), 'attachment; filename="mine.pdf"')
})

t.test('a range of more last bytes than a file has gets the whole file', async (t) => {
  const app = await build(t)
  app.flight.get('/@name', (ctx, name) => ctx.download(name, { root }))
  const last = (name, count) => ask(app, `GET /${name}`, { headers: { range: `bytes=-${count}` } })
  t.equal(await last('a.txt', 4), '206 mall')
  t.equal(await last('a.txt', 5), '206 small')
  t.equal(await last('a.txt', 65_536), '206 small')
  t.equal(await last('empty.txt', 10), '200')
})

t.test('a write to a client that has gone ends the handler that awaits it', async (t) => {
  const writers = {
    directly: (ctx) => ctx.write('row\n'),
    'in a function of its own': async (ctx) => {
      await ctx.write('row\n')
    },
    'as the result of an async function': async (ctx) => ctx.write('row\n'),
    'in Promise.all': (ctx) => Promise.all([ctx.write('a'), ctx.write('b')]),
    'in a chain of then': (ctx) => sleep(1).then(() => ctx.write('row\n')),
    'in an async generator': async (ctx) => {
      async function* rows() {
        yield await ctx.write('row\n')
      }
      await rows().next()
    },
    'with a finally': (ctx) => Promise.resolve(ctx.write('row\n')).finally(() => {}),
    'in Promise.race': (ctx) => Promise.race([ctx.write('row\n'), new Promise(() => {})]),
    'in a mapped method': (ctx) => ctx.sendRow('row\n'),
  }
  for (const [name, write] of Object.entries(writers)) {
    const app = await build(t)
    const ended = gate()
    let rows = 0
    app.flight.map('sendRow', async function (this: any, row) {
      await this.write(row)
    })
    app.flight
      .get('/', async (ctx) => {
        try {
          await ctx.write('start')
          await closed(ctx)
          for (; rows < 50; rows++) await write(ctx)
        } finally {
          ended.open()
        }
      })
      .stream()
    await peek(await listen(app))
    await ended
    t.same([rows, errors(app)], [0, []], name)
  }
})

t.test('a loop that cannot be traced to the handler runs to its end, and writes to nobody', async (t) => {
  const app = await build(t)
  const ended = gate()
  app.flight
    .get('/', async (ctx) => {
      await ctx.write('start')
      await closed(ctx)
      await pipeline(Readable.from(['a', 'b']), async (rows) => {
        for await (const row of rows) await ctx.write(row)
      })
      ended.open(ctx.response.getBody())
    })
    .stream()
  await peek(await listen(app))
  t.same([await ended, errors(app)], ['', []])
})

t.test('a write from a timer to a client that has gone just resolves', async (t) => {
  for (const handlerWaits of [true, false]) {
    const app = await build(t)
    const done = gate()
    let writes = 0
    app.flight
      .get('/', async (ctx) => {
        await ctx.write('start')
        await closed(ctx)
        const timer = setInterval(async () => {
          void ctx.write(': not awaited\n\n')
          await ctx.write(': awaited\n\n')
          if (++writes < 3) return
          clearInterval(timer)
          done.open()
        }, 2)
        if (handlerWaits) await done
      })
      .stream()
    await peek(await listen(app))
    await done
    t.same(errors(app), [])
  }
})

t.test('a request that writes to a subscriber who has gone is not failed by it', async (t) => {
  const app = await build(t)
  const subscribers: any[] = []
  const over = gate()
  async function broadcast() {
    for (const subscriber of subscribers) await subscriber.write('news;')
    return 'sent'
  }
  app.flight
    .get('/events', async (ctx) => {
      subscribers.push(ctx)
      await ctx.write('hello;')
      await over
    })
    .stream()
  app.flight.get('/plain', broadcast)
  app.flight
    .get('/streamed', async (ctx) => {
      await ctx.write(await broadcast())
    })
    .stream()
  app.get('/native', broadcast)
  const origin = await listen(app)

  await peek(`${origin}/events`)
  await closed(subscribers[0])
  const staying = await open(`${origin}/events`)
  for (const path of ['/plain', '/streamed', '/native']) t.equal(await visit(origin + path), '200 sent', path)
  over.open()
  t.equal(await text(staying), 'hello;news;news;news;')
  t.equal(await visit(`${origin}/plain`), '200 sent', 'nor once their handlers have ended')
  t.same(errors(app), [])
})

t.test('a handler that waits for a slow client ends when that client goes', async (t) => {
  const app = await build(t)
  const ended = gate()
  let rows = 0
  app.flight
    .get('/', async (ctx) => {
      try {
        for (; rows < ENDLESS; rows++) await ctx.write(Buffer.alloc(65_536))
      } finally {
        ended.open()
      }
    })
    .stream()
  await peek(await listen(app))
  await ended
  t.ok(rows < 1000, `${rows} rows`)
})

t.test('a streamed handler ends when something else has answered', async (t) => {
  const once = (hook) => {
    let calls = 0
    return async (...args) => (calls++ === 0 ? hook(...args) : undefined)
  }
  const fail = async () => {
    await sleep(10)
    throw new Error('The audit store is away')
  }
  const causes: any[] = [
    ['a hook that fails late', /^500 /, {}, once(fail)],
    ['a hook that always fails', /^(500 |cut)/, {}, fail],
    ['a hook that sends another body', /^200 other$/, {}, once(() => 'other')],
  ]
  if (hasHandlerTimeout) causes.push(['a timeout', /^503 /, { handlerTimeout: 20 }, undefined])
  for (const [name, answer, options, onSend] of causes) {
    const app = await build(t, {}, options)
    const ended = gate()
    let rows = 0
    if (onSend) app.addHook('onSend', onSend)
    app.flight
      .get('/', async (ctx) => {
        try {
          if (!onSend) await closed(ctx)
          for (; rows < ENDLESS; rows++) await ctx.write('x'.repeat(10_000))
        } finally {
          ended.open()
        }
      })
      .stream()
    t.match(await visit(await listen(app)), answer, name)
    await ended
    t.ok(rows < 50, `${rows} rows were written for nobody`)
  }
})

t.test('a final answer in mid-stream cuts the connection, and before the first write is sent', async (t) => {
  const answers = {
    error: [(ctx) => ctx.error(new Error('The query failed')), /^500 .*Internal Server Error"}$/],
    notFound: [(ctx) => ctx.notFound(), /^404 .*"statusCode":404}$/],
    redirect: [(ctx) => ctx.redirect('/login'), /^303$/],
  }
  for (const [name, [answer, early]] of Object.entries<any>(answers)) {
    const app = await build(t)
    app.flight
      .get('/@when', async (ctx, when) => {
        if (when === 'late') await ctx.write('id,name\n')
        answer(ctx)
        await ctx.write('secret')
      })
      .streamWithHeaders({ 'Content-Type': 'text/csv' })
    const origin = await listen(app)
    t.equal(await visit(`${origin}/late`), 'cut', name)
    t.match(await visit(`${origin}/early`), early, name)
    t.same(errors(app), name === 'error' ? ['The query failed', 'The query failed'] : [])
  }
})

t.test('a buffer may be used again once its write has been awaited', async (t) => {
  const app = await build(t)
  async function fill(ctx, size) {
    const block = new Uint8Array(Number(size))
    for (const letter of 'abc') await ctx.write(block.fill(letter.charCodeAt(0)))
  }
  app.flight.get('/buffered/@size', fill)
  app.flight.get('/streamed/@size', fill).stream()
  const origin = await listen(app)
  for (const kind of ['buffered', 'streamed'])
    for (const size of [2, 200_000]) {
      const expected = `200 ${['a', 'b', 'c'].map((letter) => letter.repeat(size)).join('')}`
      t.ok((await visit(`${origin}/${kind}/${size}`)) === expected, `${kind}, ${size} bytes`)
    }
})

t.test('text and bytes that are written in turn keep their order, also with a character split in two', async (t) => {
  const app = await build(t)
  const euro = Buffer.from('€')
  app.flight.get('/', (ctx) => {
    ctx.response.write('é').write(euro.subarray(0, 1))
    ctx.response.getBody()
    ctx.response.write(euro.subarray(1)).write('ü').write(Buffer.from('!'))
  })
  t.equal(await ask(app, 'GET /'), '200 é€ü!')
})

t.test("an empty first write sends a stream's headers", async (t) => {
  for (const hooked of [false, true]) {
    const app = await build(t)
    const seen = gate()
    if (hooked) app.addHook('onSend', () => sleep(5))
    app.flight
      .get('/', async (ctx) => {
        await ctx.write('')
        await seen
        return Readable.from(['data: 1'])
      })
      .streamWithHeaders({ 'Content-Type': 'text/event-stream' })
    const response = await open(await listen(app))
    seen.open()
    t.same([response.headers['content-type'], await text(response)], ['text/event-stream', 'data: 1'])
  }
})

t.test('a streamed route that passes takes its headers and its status back', async (t) => {
  const app = await build(t)
  const csv = { 'Content-Type': 'text/csv', 'Content-Disposition': 'attachment', status: 201 }
  app.flight.get('/returns', () => true).streamWithHeaders(csv)
  app.flight.get('/calls', async (ctx) => ctx.pass()).streamWithHeaders(csv)
  app.flight.get('/*', (ctx) => ctx.write('<p>Report'))
  for (const url of ['/returns', '/calls']) {
    const { statusCode, headers, body } = await app.inject(url)
    t.same(
      [statusCode, headers['content-type'], headers['content-disposition'], headers['x-accel-buffering'], body],
      [200, 'text/html; charset=utf-8', undefined, undefined, '<p>Report'],
    )
  }
})
