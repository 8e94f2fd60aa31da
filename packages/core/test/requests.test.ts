import { createHmac } from 'node:crypto'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { ask, build, errors, listen } from './support/app.ts'
import { seeded } from './support/random.ts'
import { dial, head, multipart, MULTIPART, until } from './support/wire.ts'

const FORM = 'application/x-www-form-urlencoded'
const FIELDS =
  'url base method referrer ip proxyIp ajax scheme secure host userAgent type length accept query data cookies files'

async function echo(t, options = {}, serverOptions = {}, routeOptions = {}) {
  const app = await build(t, options, serverOptions)
  app.flight.route('/data', routeOptions, ({ request }) => ({ data: request.data }))
  app.flight.route('/query', ({ request }) => ({ data: request.query }))
  app.flight.route('/text', ({ request }) => ({ data: request.getBody() }))
  const result = (response) =>
    response.statusCode === 200 ? response.json().data : `${response.statusCode} ${response.json().message}`
  const post = async (type, body, url = '/data') =>
    result(await app.inject({ method: 'POST', url, body, headers: { 'content-type': type } }))
  return { app, post, query: async (text) => result(await app.inject(`/query?${text}`)) }
}

function describe({ request }) {
  const fields = Object.fromEntries(FIELDS.split(' ').map((name) => [name, request[name]]))
  return { ...fields, full: request.getFullUrl(), origin: request.getBaseUrl() }
}

const FORWARDED = { 'x-forwarded-for': '203.0.113.9', 'x-forwarded-proto': 'https', 'x-forwarded-host': 'shop.example' }

t.test('every field describes the request, and proxy headers count only under trustProxy', async (t) => {
  const headers = {
    ...FORWARDED,
    host: 'a.example:81',
    referer: 'https://b.example/',
    'x-requested-with': 'XMLHttpRequest',
    'user-agent': 'Test/1',
    accept: 'text/html',
    cookie: 'a=1; b=caf%C3%A9; broken; c=%',
  }
  const request = { method: 'PUT', url: '/x?q=1', headers, body: { n: 1 } }
  const direct = await build(t, { baseUrl: '/shop' })
  direct.flight.route('/x', describe)
  t.strictSame((await direct.inject(request)).json(), {
    url: '/x?q=1',
    base: '/shop',
    method: 'PUT',
    referrer: 'https://b.example/',
    ip: '127.0.0.1',
    proxyIp: '',
    ajax: true,
    scheme: 'http',
    secure: false,
    host: 'a.example:81',
    userAgent: 'Test/1',
    type: 'application/json',
    length: 7,
    accept: 'text/html',
    query: { q: '1' },
    data: { n: 1 },
    cookies: { a: '1', b: 'café', c: '%' },
    files: {},
    full: 'http://a.example:81/x?q=1',
    origin: 'http://a.example:81',
  })
  t.has((await direct.inject('/x')).json(), { referrer: '', ajax: false, type: '', length: 0, accept: '' })

  const proxied = await build(t, {}, { trustProxy: true })
  proxied.flight.route('/x', describe)
  t.has((await proxied.inject(request)).json(), {
    base: '/',
    ip: '203.0.113.9',
    proxyIp: '203.0.113.9',
    scheme: 'https',
    secure: true,
    full: 'https://shop.example/x?q=1',
  })
  t.has((await proxied.inject('/x')).json(), { proxyIp: '' })
})

t.test('ip is empty for a client that is gone before its address is read', async (t) => {
  // A logger would read the address first, and Node.js keeps it from then on.
  const app = await build(t, {}, { logger: false })
  const ip = new Promise((resolve) => {
    app.flight.get('/', ({ req, request }) => {
      req.socket.destroy()
      resolve(request.ip)
    })
  })
  await t.rejects(fetch(await listen(app)))
  t.equal(await ip, '')
})

t.test('headers are read in any letter case, and the content type is negotiated', async (t) => {
  const app = await build(t)
  app.flight.get('/headers', ({ request }) => [
    request.getHeader('X-A'),
    request.getHeader('x-b', 'none'),
    request.getHeader('constructor'),
    request.getHeaders()['x-a'],
  ])
  app.flight.get('/type', ({ request }) => request.negotiateContentType(['application/json', 'text/html']) ?? 'none')
  t.equal(await ask(app, 'GET /headers', { headers: { 'x-a': '1' } }), '200 ["1","none","","1"]')
  for (const [accept, type] of [
    ['', 'application/json'],
    ['*/*', 'application/json'],
    ['application/json;q=0.5, text/*', 'text/html'],
    ['image/png', 'none'],
  ]) {
    t.equal(await ask(app, 'GET /type', { headers: { accept } }), `200 ${type}`)
  }
})

t.test('JSON gives the same data however it was saved or labelled', async (t) => {
  const { post } = await echo(t)
  const text = '{\r\n"name": "Zoë €"\r\n}\r\n'
  const utf16 = Buffer.from(`\uFEFF${text}`, 'utf16le')
  for (const [type, body] of [
    ['application/json', text],
    ['application/json', `\uFEFF${text}`],
    ['Application/JSON; Charset="UTF-8"', text],
    ['application/vnd.api+json', text],
    ['application/json; charset=utf8', text],
    ['application/json', utf16],
    ['application/json', Buffer.from(utf16).swap16()],
    ['application/json; charset=utf-16le', utf16.subarray(2)],
    ['application/json; charset=windows-1252', Buffer.from(text.replace('€', '\x80'), 'latin1')],
  ])
    t.strictSame(await post(type, body), { name: 'Zoë €' }, String(type))
  t.strictSame(await post('application/json', '[1]'), [1])
})

t.test('data is {} without a body, and for a body that has no fields', async (t) => {
  const { app, post } = await echo(t)
  for (const [type, body] of [
    ['application/json', ''],
    ['application/json', '\uFEFF \r\n'],
    ['application/json', 'null'],
    [FORM, ''],
    [MULTIPART, ''],
    ['text/plain', 'a=1'],
    ['image/png', 'x'],
  ]) {
    t.strictSame(await post(type, body), {}, `${type} ${body}`)
  }
  for (const method of ['GET', 'POST', 'DELETE']) t.equal(await ask(app, `${method} /data`), '200 {"data":{}}')
  t.equal(await ask(app, 'GET /data', { body: { a: 1 } }), '200 {"data":{}}')
  t.equal(await ask(app, 'DELETE /data', { body: { a: 1 } }), '200 {"data":{"a":1}}')
})

t.test('a form gives the same data in any charset', async (t) => {
  const { post, query } = await echo(t)
  const data = { name: 'Zoë 5€' }
  for (const [type, body] of [
    [FORM, 'name=Zo%C3%AB+5%E2%82%AC'],
    [FORM, 'name=Zoë 5€'],
    [FORM, '\uFEFFname=Zoë+5€\r\n'],
    [FORM, 'name=Zoë+5€\r\r \n'],
    [FORM.toUpperCase(), 'name=Zo%EB+5%80'],
    [`${FORM}; charset=ISO-8859-1`, 'name=Zo%EB+5%80'],
    [`${FORM}; charset=windows-1252`, Buffer.from('name=Zo\xEB+5\x80', 'latin1')],
    [`${FORM}; charset=iso-8859-15`, 'name=Zo%EB+5%A4'],
    [FORM, Buffer.from('\uFEFFname=Zoë+5€', 'utf16le')],
    [MULTIPART, multipart(['name', 'Zoë 5€'])],
    [MULTIPART, multipart(['name', Buffer.from('Zo\xEB 5\x80', 'latin1')])],
  ])
    t.strictSame(await post(type, body), data, String(type))
  t.strictSame(await query('name=Zo%EB+5%80'), data)
  t.has(await post(FORM, 'a=%EC%E8%F0&_charset_=windows-1251'), { a: 'мир' })
  t.has(await post(MULTIPART, multipart(['_charset_', 'windows-1251'], ['a', Buffer.from('ece8f0', 'hex')])), {
    a: 'мир',
  })
  t.strictSame(await (await echo(t, { fallbackCharset: 'windows-1251' })).query('a=%EC%E8%F0'), { a: 'мир' })
  t.match(await (await echo(t, { fallbackCharset: false })).query('a=%EC'), /^400 .*not valid UTF-8/)
})

const BRACKETS = {
  'tag[]=a&tag%5B%5D=b': { tag: ['a', 'b'] },
  'user[name]=b&user[address][city]=c': { user: { name: 'b', address: { city: 'c' } } },
  'r[0][id]=1&r[1][id]=2&r[0][n]=x': { r: [{ id: '1', n: 'x' }, { id: '2' }] },
  'r[][id]=1&r[][id]=2': { r: [{ id: '1' }, { id: '2' }] },
  'a[1]=y&a[0]=x': { a: ['x', 'y'] },
  'a[999999999]=x&a[]=y': { a: { 999999999: 'x', 1000000000: 'y' } },
  'a[01]=x&a[]=y': { a: { '01': 'x', 0: 'y' } },
  'a=0&a=1': { a: '1' },
  'a=1&a[b]=2&c[d]=3&c=4': { a: { b: '2' }, c: '4' },
  'a[=1&b]=2&c[d]e=3&[f]=4&g.h i=5': { 'a[': '1', 'b]': '2', 'c[d]e': '3', '[f]': '4', 'g.h i': '5' },
  'flag&&rate=100%&eq=a=b': { flag: '', rate: '100%', eq: 'a=b' },
  'toString[a]=1&constructor[name]=x': { toString: { a: '1' }, constructor: { name: 'x' } },
}

t.test('queries and forms read brackets as PHP does', async (t) => {
  const { post, query } = await echo(t)
  for (const [text, data] of Object.entries(BRACKETS)) {
    t.equal(JSON.stringify(await query(text)), JSON.stringify(data), text)
    t.equal(JSON.stringify(await post(FORM, text)), JSON.stringify(data), text)
  }
  const rows = Array.from({ length: 450 }, (_, id) => ({ id: String(id), on: 'yes' }))
  t.strictSame(await post(FORM, rows.map(({ id }) => `rows[${id}][id]=${id}&rows[${id}][on]=yes`).join('&')), { rows })
  t.strictSame(await post(MULTIPART, multipart(['u[n]', 'a'], ['t[]', '1'], ['t[]', '2'])), {
    u: { n: 'a' },
    t: ['1', '2'],
  })
})

t.test('random text in a form gives data or a refusal of its own, and pollutes nothing', async (t) => {
  const { app, post } = await echo(t, { limits: { depth: 3, fields: 6 } })
  const random = seeded(3)
  const pieces = [
    'a',
    'b',
    '0',
    '7',
    '[',
    ']',
    '[]',
    '[a]',
    '[0]',
    '[]',
    '=',
    '=',
    '&',
    '&',
    '%',
    '%5B',
    '%FF',
    '%00',
    '+',
    'é',
    '__proto__',
    '[__proto__]',
    'constructor',
    '[prototype]',
    'length',
    '[size]',
  ]
  const outcomes = new Set()
  for (let round = 0; round < 2500; round++) {
    const result = await post(FORM, random.list(0, 30, () => random.pick(pieces)).join(''))
    outcomes.add(typeof result === 'string' ? result.slice(0, 16) : typeof result)
  }
  t.strictSame([...outcomes].map(String).toSorted(), [
    '400 A field may ',
    '400 A field nest',
    '400 There are mo',
    'object',
  ])
  t.strictSame([Object.keys(Object.prototype), Object.keys(Array.prototype), errors(app)], [[], [], []])
})

t.test("__proto__ is refused, or removed if Fastify's option says so", async (t) => {
  const inputs = [
    ['application/json', '{"a":"1","__proto__":{"x":1}}'],
    [FORM, 'a=1&__proto__[x]=1'],
    [FORM, 'a=1&constructor[prototype][x]=1'],
    [MULTIPART, multipart(['a', '1'], ['__proto__[x]', '1'])],
    [MULTIPART, multipart(['a', '1'], ['__proto__', '1', 'f'])],
  ]
  const strict = await echo(t)
  const lenient = await echo(t, {}, { onProtoPoisoning: 'remove', onConstructorPoisoning: 'remove' })
  for (const [type, body] of inputs) {
    t.match(await strict.post(type, body), /^400 .*proto/)
    t.strictSame(await lenient.post(type, body), { a: '1' })
  }
  t.match(await strict.query('a[__proto__][x]=1'), /^400/)
  t.equal(await ask(strict.app, 'GET /data', { headers: { cookie: '__proto__=x' } }), '200 {"data":{}}')
  t.equal(({} as any).x, undefined)
})

t.test('getBody gives the exact text, and getRawBody the exact bytes', async (t) => {
  const { app, post } = await echo(t)
  const sign = (body) => createHmac('sha256', 'key').update(body).digest('hex')
  app.flight.post('/sign', ({ request }) => ({ data: sign(request.getRawBody()) }))
  const json = '\uFEFF{ "a" : 1.0 }\r\n'
  t.equal(await post('application/json', json, '/text'), json)
  t.equal(await post(FORM, 'a=%41+b', '/text'), 'a=%41+b')
  t.equal(await post('text/plain; charset=iso-8859-1', Buffer.from('Zoë', 'latin1'), '/text'), 'Zoë')
  const xml = '<?xml version="1.0" encoding="ISO-8859-15"?><a>€</a>'
  t.equal(await post('application/soap+xml', Buffer.from(xml.replace('€', '\xA4'), 'latin1'), '/text'), xml)
  const bytes = Buffer.from([0, 255, 254, 13, 10])
  t.equal(await post('application/octet-stream', bytes, '/sign'), sign(bytes))
  t.equal(await ask(app, 'POST /text', { body: 'no type' }), '200 {"data":"no type"}')
})

t.test('broken input is refused with its cause, and without quoting it', async (t) => {
  const { app, post } = await echo(t)
  t.match(await post('application/json', '{"a":1,}'), /^400 The body is not valid JSON: .*position 7/)
  t.match(await post('application/json', '{"password":hunter2}'), /^400 .*Unexpected token 'h'\.$/)
  t.match(await post('application/json', Buffer.from('"Zoë"', 'latin1')), /^400 .*not valid UTF-8/)
  t.match(await post(`${FORM}; charset=utf-8`, 'a=%EB'), /^400 .*not valid UTF-8/)
  t.match(await post('text/plain; charset=klingon', 'x'), /^415 .*"klingon"/)
  t.match(await post('multipart/form-data', 'x'), /^400 .*no boundary/)
  t.match(await post(MULTIPART, multipart(['a', '1']).subarray(0, -9)), /^400 .*terminated early|^400 .*Unexpected end/)
  t.match(await post(MULTIPART, 'not multipart'), /^400 .*Unexpected end/)
  const gzipped = { body: gzipSync('{}'), headers: { 'content-type': 'application/json', 'content-encoding': 'gzip' } }
  t.match(await ask(app, 'POST /data', gzipped), /^415 .*compressed/)
  t.notMatch(JSON.stringify(app.logs), 'hunter2')
  t.strictSame(errors(app), [])
})

t.test('a schema holds for what data and query give', async (t) => {
  const fields = {
    type: 'object',
    additionalProperties: false,
    properties: {
      role: { enum: ['user'], type: 'string' },
      n: { type: 'integer', default: 1 },
      tag: { type: 'array', items: { type: 'string' } },
    },
  }
  const { app, post } = await echo(t, {}, {}, { schema: { body: fields, querystring: fields } })
  app.flight.get('/q', { schema: { querystring: fields } }, ({ request }) => request.query)
  app.flight.post('/typed', { schema: { body: { content: { 'application/json': { schema: fields } } } } }, () => ({
    data: 'ran',
  }))

  for (const text of ['role[]=admin', 'role[]=user&role[]=admin', 'role[x]=user', 'role=user&role=admin']) {
    t.match(await post(FORM, text), /^400 body\/role/, text)
    t.match(await ask(app, `GET /q?${text}`), /^400 .*querystring\/role/, text)
  }
  t.match(await post(MULTIPART, multipart(['role[]', 'admin'])), /^400 body\/role/)
  t.match(await post('text/plain', '{}'), /^400 body must be object/)
  t.strictSame(await post(FORM, 'role[]=user&n=5&tag=a&tag=b&other=1'), { role: 'user', n: 5, tag: ['a', 'b'] })
  t.equal(await ask(app, 'GET /q?tag=a&tag[]=b'), '200 {"tag":["a","b"],"n":1}')
  t.equal(await ask(app, 'POST /data'), '200 {"data":{"n":1}}')
  t.match(await post(FORM, 'role=admin', '/typed'), /^415 .*application\/json/)
  t.equal(await post('application/json', '{}', '/typed'), 'ran')
})

t.test('fields, depth and the body are taken up to their limits, and refused just past them', async (t) => {
  const { app, post, query } = await echo(t)
  app.flight.post('/small', { bodyLimit: 4 }, () => ({ data: 'ok' }))
  const fields = (count) => Array.from({ length: count }, (_, n) => [`f${n}`, ''])
  const readers = [
    (pairs) => query(pairs.map(([name]) => name).join('&')),
    (pairs) => post(FORM, pairs.map(([name]) => name).join('&')),
    (pairs) => post(MULTIPART, multipart(...pairs)),
  ]
  for (const read of readers) {
    t.equal(Object.keys(await read(fields(1000))).length, 1000)
    t.match(await read(fields(1001)), /^400 .*1000 \(limits.fields\)/)
    t.equal(JSON.stringify(await read([[`a${'[b]'.repeat(32)}`, '']])).split('"b"').length, 33)
    t.match(await read([[`a${'[b]'.repeat(33)}`, '']]), /^400 .*32 levels \(limits.depth\)/)
  }
  const MIB = 1024 * 1024
  t.equal((await post('text/plain', 'x'.repeat(MIB), '/text')).length, MIB)
  t.match(await post('text/plain', 'x'.repeat(MIB + 1)), /^413 .*1048576 bytes \(bodyLimit\)/)
  t.equal((await post(MULTIPART, multipart(['a', 'x'.repeat(MIB - 1)]))).a.length, MIB - 1)
  t.match(await post(MULTIPART, multipart(['a', 'x'.repeat(MIB)])), /^413 .*bodyLimit/)
  t.strictSame(
    [await post('text/plain', '1234', '/small'), (await post('text/plain', '12345', '/small')).slice(0, 3)],
    ['ok', '413'],
  )
})

t.test('a body is refused before it arrives, or as it passes the limit, and the connection lives on', async (t) => {
  const { app } = await echo(t, {}, { bodyLimit: 10 })
  const origin = await listen(app)
  const announced = await dial(t, origin)
  announced.write(head('POST /text', { 'content-type': 'text/plain', 'content-length': 11 }))
  t.match(await announced.expect(/bodyLimit/), /^HTTP\/1.1 413/)

  const chunked = await dial(t, origin)
  chunked.write(
    `${head('POST /text', { 'content-type': 'text/plain', 'transfer-encoding': 'chunked' })}b\r\n12345678901\r\n`,
  )
  await chunked.expect(/413/)
  chunked.write(`0\r\n\r\n${head('GET /query?next=1', {})}`)
  t.match(await chunked.expect(/next/), /\{"next":"1"\}/)
})

t.test('a body that comes in pieces is whole, and one that is cut off reaches no handler', async (t) => {
  const { app } = await echo(t)
  const origin = await listen(app)
  const slow = await dial(t, origin)
  const text = `${'x'.repeat(2100)}€`
  slow.write(head('POST /text', { 'content-type': 'text/plain', 'transfer-encoding': 'chunked' }))
  for (const byte of Buffer.from(text))
    slow.write(Buffer.concat([Buffer.from('1\r\n'), Buffer.of(byte), Buffer.from('\r\n')]))
  slow.write('0\r\n\r\n')
  t.ok((await slow.expect(/\}$/)).endsWith(`{"data":"${text}"}`))

  const cut = await dial(t, origin)
  cut.write(`${head('POST /text', { 'content-type': 'text/plain', 'content-length': 100 })}half`, () =>
    cut.destroySoon(),
  )
  await until(() => app.logs.some((line) => line.err?.code === 'FLIGHT_BODY_BROKEN'))
  t.strictSame(errors(app), [])
})

t.test("a body survives a pass, untouched by the first route's schema and within the second's limit", async (t) => {
  const app = await build(t)
  const schema = { body: { type: 'object', additionalProperties: false, properties: { n: { type: 'integer' } } } }
  const replayed: string[] = []
  app.flight.post('*', { schema }, () => true)
  app.flight.post('*', (ctx) => Object.assign(ctx.request.data, { added: 'yes' }) && true)
  const preParsing = async (_request, _reply, payload) => {
    replayed.push(String(Buffer.concat(await payload.toArray())))
  }
  app.flight.post('/x', { preParsing, bodyLimit: 10 }, ({ request }) => [request.data, request.getBody()])
  const send = (body) => ask(app, 'POST /x', { body, headers: { 'content-type': FORM } })
  t.equal(await send('n=1&b=2'), '200 [{"n":"1","b":"2","added":"yes"},"n=1&b=2"]')
  t.strictSame(replayed, ['n=1&b=2'])
  t.match(await send('n=1&b=23456'), /^413/)
})

t.test("the host's parsers serve the types that are not ours", async (t) => {
  const { app, post } = await echo(t)
  app.addContentTypeParser('text/csv', { parseAs: 'string' }, async (_, text) => ({ cells: text.split(',') }))
  app.addContentTypeParser('application/x-count', async (_, stream) => ({
    bytes: Buffer.concat(await stream.toArray()).length,
  }))
  t.strictSame(await post('text/csv', 'a,b'), { cells: ['a', 'b'] })
  t.equal(await post('text/csv', 'a,b', '/text'), 'a,b')
  t.strictSame(await post('application/x-count', 'x'.repeat(2_000_000)), { bytes: 2_000_000 })
})

t.test('a 405 does not depend on the body', async (t) => {
  const app = await build(t)
  app.flight.get('/x', () => 'x')
  t.match(await ask(app, 'DELETE /x', { body: '', headers: { 'content-type': 'application/json' } }), /^405/)
})

t.test('a replacement character that was sent stays, and a bad byte does not become one', async (t) => {
  const app = await build(t)
  app.flight.post('/', ({ request }) => request.data)
  const post = (...bytes: number[]) =>
    app.inject({
      method: 'POST',
      url: '/',
      headers: { 'content-type': 'application/json' },
      payload: Buffer.concat([Buffer.from('{"a":"'), Buffer.from(bytes), Buffer.from('"}')]),
    })
  t.strictSame((await post(0xef, 0xbf, 0xbd)).json(), { a: '\uFFFD' })
  for (const bad of [[0xff], [0xc3], [0xc0, 0x80], [0xed, 0xa0, 0x80], [0xef, 0xbf, 0xbd, 0x80]])
    t.equal((await post(...bad)).statusCode, 400, Buffer.from(bad).toString('hex'))
})
