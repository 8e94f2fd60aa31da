import { once } from 'node:events'
import { gzipSync } from 'node:zlib'
import { validatorCompiler } from 'fastify-type-provider-zod'
import t from 'tap'
import { z } from 'zod'
import { ask, build, listen } from './support/app.ts'
import { dial, head, multipart, MULTIPART } from './support/wire.ts'

const FORM = 'application/x-www-form-urlencoded'
const MIB = 1024 * 1024
const STRINGS = { type: 'array', items: { type: 'string' } }
const withTag = (tag) => ({ type: 'object', properties: { tag } })

function post(app, type, payload, headers = {}, url = '/') {
  return ask(app, `POST ${url}`, { payload, headers: { 'content-type': type, ...headers } })
}

/** What a handler gets for two tags: in a query, in a form, and in a multipart form. */
async function tagsFor(app, schema) {
  app.flight.get('/', { schema: { querystring: schema } }, (ctx) => ctx.request.query)
  app.flight.post('/', { schema: { body: schema } }, (ctx) => ctx.request.data)
  return [
    await ask(app, 'GET /?tag=a&tag=b'),
    await post(app, FORM, 'tag=a&tag=b'),
    await post(app, MULTIPART, multipart(['tag', 'a'], ['tag', 'b'])),
  ]
}
const BOTH = Array(3).fill('200 {"tag":["a","b"]}')

t.test('a repeated name keeps all its values wherever a JSON schema allows a list', async (t) => {
  const schemas = {
    'a reference to a shared schema': { $ref: 'filter#' },
    'a reference without a fragment': { $ref: 'filter' },
    'a reference in a property': withTag({ $ref: 'filter#/properties/tag' }),
    'a reference to a reference': withTag({ $ref: 'alias#' }),
    'a local reference': { ...withTag({ $ref: '#/definitions/tags' }), definitions: { tags: STRINGS } },
    'an anchor': { ...withTag({ $ref: '#tags' }), definitions: { tags: { $id: '#tags', ...STRINGS } } },
    allOf: { allOf: [{ type: 'object', properties: { page: { type: 'integer' } } }, { $ref: 'filter#' }] },
    'anyOf in a property': withTag({ anyOf: [STRINGS, { type: 'null' }] }),
    'a list or a string': withTag({ anyOf: [STRINGS, { type: 'string' }] }),
    oneOf: { oneOf: [{ type: 'object', required: ['id'] }, withTag(STRINGS)] },
    'a list of types': withTag({ type: ['array', 'null'], items: { type: 'string' } }),
    additionalProperties: { type: 'object', additionalProperties: STRINGS },
    patternProperties: { type: 'object', patternProperties: { '^t': STRINGS } },
    'a recursive schema': { $ref: 'node#' },
    dependencies: { type: 'object', dependencies: { tag: withTag(STRINGS) } },
  }
  for (const [name, schema] of Object.entries(schemas)) {
    const app = await build(t)
    app.addSchema({ $id: 'filter', ...withTag(STRINGS) }).addSchema({ $id: 'alias', $ref: 'filter#/properties/tag' })
    app.addSchema({ $id: 'node', type: 'object', properties: { tag: STRINGS, child: { $ref: 'node#' } } })
    t.same(await tagsFor(app, schema), BOTH, name)
  }
  t.same(await tagsFor(await build(t), withTag({ type: 'string' })), Array(3).fill('200 {"tag":"b"}'), 'no list')
})

t.test('a repeated name keeps all its values wherever a Zod schema allows a list', async (t) => {
  const tags = z.array(z.string())
  const schemas = {
    plain: z.object({ tag: tags }),
    optional: z.object({ tag: tags.optional(), since: z.coerce.date().optional() }),
    'with a default': z.object({ tag: tags.default([]) }),
    'in a union': z.object({ tag: z.union([z.string(), tags]) }),
    preprocessed: z.object({ tag: z.preprocess((value) => [value].flat(), tags) }),
    transformed: z.object({ tag: tags }).transform((value) => value),
    'in an intersection': z.object({}).and(z.object({ tag: tags })),
    'in a record': z.record(z.string(), tags),
    'a tuple': z.object({ tag: z.tuple([z.string(), z.string()]) }),
  }
  for (const [name, schema] of Object.entries(schemas)) {
    const app = await build(t)
    app.setValidatorCompiler(validatorCompiler)
    t.same(await tagsFor(app, schema), BOTH, name)
  }
})

t.test('under a schema that we cannot read, a query is what a native route gets', async (t) => {
  class Rules {
    check = (value) => ({ value })
  }
  const app = await build(t)
  const options = { schema: { querystring: new Rules() }, validatorCompiler: ({ schema }) => schema.check } as any
  app.get('/native', options, (request) => request.query)
  app.flight.get('/ours', options, (ctx) => ctx.request.query)
  for (const query of ['tag=a', 'tag=a&tag=b&page=2', 'tag=&tag=&tag=c'])
    t.equal(await ask(app, `GET /ours?${query}`), await ask(app, `GET /native?${query}`))
})

t.test('a body schema with an entry for each type is read for the type that was sent', async (t) => {
  const app = await build(t)
  const content = {
    [FORM]: { schema: withTag(STRINGS) },
    'multipart/form-data': { schema: withTag({ type: 'string' }) },
  }
  app.flight.post('/', { schema: { body: { content } } }, (ctx) => ctx.request.data)
  t.equal(await post(app, `${FORM}; charset=utf-8`, 'tag=a&tag=b'), BOTH[0])
  t.equal(await post(app, MULTIPART, multipart(['tag', 'a'], ['tag', 'b'])), '200 {"tag":"b"}')
  t.match(await post(app, 'application/json', '{"tag":1}'), /^415 /)
})

t.test('raw bytes never pass a schema that asks for an object', async (t) => {
  const app = await build(t)
  app.addSchema({ $id: 'post', type: 'object' })
  const schemas = {
    plain: { schema: { body: { type: 'object', additionalProperties: false } } },
    referred: { schema: { body: { $ref: 'post#' } } },
    union: { schema: { body: { anyOf: [{ type: 'object' }, { type: 'null' }] } } },
    'or-text': { schema: { body: { anyOf: [{ type: 'object' }, { type: 'string' }] } } },
    zod: { schema: { body: z.object({ title: z.string().optional() }) }, validatorCompiler },
  }
  for (const [name, options] of Object.entries(schemas)) app.flight.post(`/${name}`, options, () => 'saved')
  app.flight.post(
    '/bytes',
    { schema: { body: z.union([z.object({ url: z.string() }), z.instanceof(Buffer)]) }, validatorCompiler },
    (ctx) => ctx.request.getRawBody(),
  )
  for (const name of Object.keys(schemas)) {
    for (const type of ['application/octet-stream', 'image/png', undefined]) {
      const headers = type === undefined ? {} : { 'content-type': type }
      t.match(await ask(app, `POST /${name}`, { headers, payload: Buffer.from('abc') }), /^415 /, `${name}: ${type}`)
    }
    t.equal(await post(app, 'application/json', '{}', {}, `/${name}`), '200 saved')
  }
  t.equal(await post(app, 'image/png', 'abc', {}, '/bytes'), '200 abc')
})

t.test('a _method past the first 64 KiB is refused, with the advice to move it', async (t) => {
  const app = await build(t)
  const ran: string[] = []
  app.flight.post('/', () => (ran.push('POST'), 'created'))
  app.flight.put('/', () => 'updated')
  app.flight.post('/strict', { schema: { body: { ...withTag(STRINGS), additionalProperties: false } } }, () =>
    ran.push('strict'),
  )
  app.flight.put('/strict', () => 'updated')
  const long = 'x'.repeat(200_000)
  const advice = /^400 .*_method.*(first|start|before)/
  for (const url of ['/', '/strict']) {
    t.match(await post(app, MULTIPART, multipart(['photo', long, 'a.png'], ['_method', 'PUT']), {}, url), advice)
    t.match(await post(app, FORM, `text=${long}&_method=put`, {}, url), advice)
  }
  t.equal(await post(app, MULTIPART, multipart(['_method', 'PUT'], ['photo', long, 'a.png'])), '200 updated')
  t.same(ran, [])
  t.equal(await post(app, FORM, `text=${long}&_method=POST`), '200 created')
})

t.test('a _method that lies across the 64 KiB mark never runs the POST handler', async (t) => {
  const app = await build(t)
  app.flight.post('/', () => 'created')
  app.flight.delete('/', () => 'deleted')
  const outcomes = new Set()
  for (let size = 65_380; size < 65_540; size += 3) {
    const filler = 'x'.repeat(size)
    const parts = multipart(['a', filler], ['_method', 'DELETE'], ['b', filler])
    for (const answer of [await post(app, MULTIPART, parts), await post(app, FORM, `a=${filler}&_method=DELETE&b=1`)])
      outcomes.add(answer.startsWith('400') ? '400' : answer)
  }
  t.same(outcomes, new Set(['200 deleted', '400']))
})

t.test('a file input that was left empty is no file', async (t) => {
  const app = await build(t, { limits: { files: 2 } })
  app.flight.post('/', ({ request }) => [Object.keys(request.files), request.getFiles('more').length, request.data])
  const blanks = Array.from({ length: 24 }, (_, row) => [row % 2 ? `receipt${row}` : 'more[]', '', ''])
  const form = multipart(...blanks, ['cover', 'x', 'a.png'], ['empty', '', 'empty.txt'])
  t.equal(await post(app, MULTIPART, form), '200 [["cover","empty"],0,{}]')
})

t.test("a file's name arrives as the user typed it", async (t) => {
  const app = await build(t)
  app.flight.post('/', ({ request }) => request.getFile('the "photo"')!.name)
  for (const name of ['27" screen.png', '100%.png', 'a%20b.png', 'Grüße 日本.png']) {
    const payload = new FormData()
    payload.set('the "photo"', new Blob(['x']), name)
    t.equal(await ask(app, 'POST /', { payload }), `200 ${name}`)
  }
})

t.test("the names of a multipart form's fields count against bodyLimit", async (t) => {
  const app = await build(t, {}, { bodyLimit: 10_000 })
  app.flight.post('/', () => 'taken')
  const form = (count) => multipart(...Array.from({ length: count }, (_, index) => [index + 'n'.repeat(1000), '']))
  t.equal(await post(app, MULTIPART, form(9)), '200 taken')
  t.match(await post(app, MULTIPART, form(11)), /^413 /)
})

t.test('a multipart field is read in the charset that its own part names', async (t) => {
  const app = await build(t)
  app.flight.post('/', (ctx) => ctx.request.data)
  const parts = [
    ['windows-1251', '\xdf\xed', 'Ян'],
    ['"Shift_JIS"', '\x93\xfa\x96\x7b', '日本'],
    [undefined, '\xc3\xa9', 'é'],
    ['ISO-8859-1', '\xe9', 'é'],
    ['ISO-8859-1', '\xc3\xa9', 'é'],
    ['US-ASCII', '\xc3\xa9', 'é'],
    ['utf-16le', 'h\0i\0', 'hi'],
    ['no-such-charset', 'plain', 'plain'],
  ]
  const body = parts.map(([charset, bytes], index) => {
    const type = charset === undefined ? '' : `Content-Type: text/plain; charset=${charset}\r\n`
    return `--B\r\n${type}Content-Disposition: form-data; name="f${index}"\r\n\r\n${bytes}\r\n`
  })
  const expected = Object.fromEntries(parts.map(([, , text], index) => [`f${index}`, text]))
  t.equal(
    await post(app, MULTIPART, Buffer.from(`${body.join('')}--B--\r\n`, 'latin1')),
    `200 ${JSON.stringify(expected)}`,
  )
})

t.test('XML is read by its bytes where it misnames its encoding', async (t) => {
  const app = await build(t)
  app.flight.post('/', (ctx) => ctx.req.body)
  const cases = [
    ['utf-16', 'utf8', 'application/xml'],
    ['UTF-16', 'utf8', 'text/xml; charset=utf-16'],
    ['utf-8', 'utf16le', 'application/xml'],
    ['utf-8', 'latin1', 'application/soap+xml'],
    ['ISO-8859-1', 'latin1', 'application/xml'],
    ['ISO-8859-1', 'utf8', 'application/xml; charset=utf-8'],
    ['no-such-charset', 'utf8', 'application/xml'],
  ] as const
  for (const [declared, actual, type] of cases) {
    const xml = `<?xml version="1.0" encoding="${declared}"?><name>Zoë</name>`
    t.equal(await post(app, type, Buffer.from(xml, actual)), `200 ${xml}`, `${declared} that is ${actual}`)
  }
  const damaged = Buffer.from('<?xml version="1.0" encoding="UTF-8"?><name>Zo\xc3\xab\xa0</name>', 'latin1')
  t.match(await post(app, 'application/xml', damaged), /^400 .*UTF-8/, 'UTF-8 with a stray byte is not garbled')
})

t.test('a body that is not compressed is read, whatever its Content-Encoding says', async (t) => {
  const app = await build(t)
  app.flight.post('/', (ctx) => ctx.request.data)
  const bodies = [
    ['application/json', '{"id":"7"}'],
    [FORM, 'id=7'],
    [MULTIPART, multipart(['id', '7'])],
  ]
  for (const [type, body] of bodies) {
    for (const label of ['UTF-8', 'identity', 'none', 'binary', 'gzip', ''])
      t.equal(await post(app, type, body, { 'content-encoding': label }), '200 {"id":"7"}', `${String(type)}: ${label}`)
    t.match(await post(app, type, gzipSync(body!), { 'content-encoding': 'gzip' }), /^415 /)
  }
})

t.test('an Accept header with a charset still accepts the type', async (t) => {
  const app = await build(t)
  app.flight.get('/', (ctx) => ctx.request.negotiateContentType(['text/html', 'application/json']) ?? 'none')
  for (const accept of ['application/json; charset=utf-8', 'text/html;charset="UTF-8";q=0.1, application/json;q=0.5'])
    t.equal(await ask(app, 'GET /', { headers: { accept } }), '200 application/json')
})

t.test('after a 413, a body that goes on and on is cut off', async (t) => {
  const app = await build(t, { limits: { fileSize: 1000 } }, { bodyLimit: 1000 })
  const sockets = new Map()
  app.server.on('connection', (socket) => sockets.set(socket.remotePort, socket))
  app.flight.post('/', () => 'taken')
  app.flight.put('/', () => 'taken')
  const origin = await listen(app)
  const filler = 'x'.repeat(65_536)
  const chunk = (text) => `${text.length.toString(16)}\r\n${text}\r\n`
  const file = '--B\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n'

  async function flood(type, chunked) {
    const client = await dial(t, origin)
    const { localPort } = client
    // This client goes on sending although the server has finished, as a careless one does.
    client.allowHalfOpen = true
    const framed = chunked ? chunk : (text) => text
    const length = chunked ? { 'Transfer-Encoding': 'chunked' } : { 'Content-Length': 1000 * MIB }
    client.write(head('POST /', { 'Content-Type': type, ...length }) + framed(file))
    const gone = new Promise((resolve) => client.once('close', resolve))
    while (!client.destroyed && client.bytesWritten < 100 * MIB)
      await Promise.race([gone, new Promise((resolve) => client.write(framed(filler), resolve))])
    const name = `${type}, ${chunked ? 'chunked' : 'with a length'}`
    t.match(await client.expect(/\}$/), /^HTTP\/1.1 413 /, name)
    t.ok(sockets.get(localPort).bytesRead < 6 * MIB, `${name}: read ${sockets.get(localPort).bytesRead} bytes`)
  }
  await Promise.all(['application/json', FORM, MULTIPART].flatMap((type) => [flood(type, true), flood(type, false)]))

  const client = await dial(t, origin)
  client.write(head('POST /', { 'Content-Type': FORM, 'Content-Length': 2 * MIB }) + 'x'.repeat(2 * MIB))
  client.write(head('POST /', { 'Content-Length': 0 }))
  t.match(await client.expect(/taken$/), /^HTTP\/1.1 413 /, 'a short one leaves its connection fit for use')
  await once(client.end(), 'close')
})
