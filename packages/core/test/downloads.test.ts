import { once } from 'node:events'
import { existsSync, readdirSync, readlinkSync, realpathSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs'
import { request, type IncomingMessage } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import compress from '@fastify/compress'
import t from 'tap'
import { build, errors, listen } from './support/app.ts'

const folder = realpathSync(
  t.testdir({
    'secret.txt': 'secret',
    'files-private': { 'key.txt': 'secret' },
    files: {
      'digits.txt': '0123456789',
      'empty.txt': '',
      blob: 'blob',
      'a.png': 'png',
      '.env': 'dot',
      inner: { 'index.html': 'index' },
    },
  }),
)
const root = join(folder, 'files')
const digits = join(root, 'digits.txt')
const big = join(root, 'big.bin')
writeFileSync(big, '')
truncateSync(big, 64 * 1024 * 1024)

async function open(url, headers = {}, method = 'GET'): Promise<IncomingMessage> {
  const [response] = await once(request(url, { method, headers, agent: false }).end(), 'response')
  return response
}

async function fetchText(url, headers = {}, method = 'GET') {
  const response = await open(url, headers, method)
  const body = await text(response)
  return {
    status: response.statusCode,
    headers: response.headers,
    body,
    line: `${response.statusCode} ${body}`.trimEnd(),
  }
}

/** Serves `root`, and gives a function that asks for one of its files. */
async function files(t) {
  const app = await build(t)
  app.flight.get('/', (ctx) => ctx.download(ctx.request.query.path, ctx.request.query.name, { root }))
  const origin = await listen(app)
  const get = (path, headers = {}, { method = 'GET', ...query }: Record<string, string> = {}) =>
    fetchText(`${origin}/?${new URLSearchParams({ path, ...query }).toString()}`, headers, method)
  return { app, origin, get }
}

t.test('a download is an attachment with its length, its type and its validators', async (t) => {
  const { get } = await files(t)
  const { line, headers } = await get('digits.txt')
  t.equal(line, '200 0123456789')
  t.match(headers, {
    'content-disposition': /^attachment; filename="?digits\.txt"?$/,
    'content-length': '10',
    'content-type': 'text/plain; charset=utf-8',
    'accept-ranges': 'bytes',
    etag: /"/,
    'last-modified': /GMT$/,
  })
  t.equal(headers['cache-control'], undefined)
})

t.test('a range is a 206, and one beyond the end a 416 that tells the size', async (t) => {
  const { get } = await files(t)
  for (const [range, body, span] of [
    ['2-4', '234', '2-4'],
    ['7-', '789', '7-9'],
    ['-2', '89', '8-9'],
    ['8-99', '89', '8-9'],
  ]) {
    const { line, headers } = await get('digits.txt', { range: `bytes=${range}` })
    t.same(
      [line, headers['content-range'], headers['content-length']],
      [`206 ${body}`, `bytes ${span}/10`, `${body.length}`],
    )
  }
  const { status, headers } = await get('digits.txt', { range: 'bytes=10-' })
  t.same([status, headers['content-range'], headers['content-disposition']], [416, 'bytes */10', undefined])
  t.equal((await get('digits.txt', { range: 'lines=1-2' })).line, '200 0123456789')
  t.equal((await get('digits.txt', { range: 'bytes=0-1,5-6' })).line, '200 0123456789')
})

t.test('If-Range gives the part only while the file is the same', async (t) => {
  const { get } = await files(t)
  const { headers } = await get('digits.txt')
  const resume = async (validator) => (await get('digits.txt', { range: 'bytes=8-', 'if-range': validator })).line
  t.equal(await resume(headers.etag), '206 89')
  t.equal(await resume(headers['last-modified']), '206 89')
  t.equal(await resume('"other"'), '200 0123456789')
  t.equal(await resume('Mon, 01 Jan 2001 00:00:00 GMT'), '200 0123456789')
})

t.test('HEAD gives the headers of GET and no body', async (t) => {
  const { get } = await files(t)
  const head = await get('digits.txt', {}, { method: 'HEAD' })
  t.equal(head.line, '200')
  t.same({ ...head.headers, date: '' }, { ...(await get('digits.txt')).headers, date: '' })
})

t.test('a conditional request gets a 304 or a 412', async (t) => {
  const { get } = await files(t)
  const { headers } = await get('digits.txt')
  const fresh = await get('digits.txt', { 'if-none-match': headers.etag })
  t.same([fresh.line, fresh.headers.etag, fresh.headers['content-type']], ['304', headers.etag, undefined])
  t.equal((await get('digits.txt', { 'if-modified-since': headers['last-modified'] })).line, '304')
  t.equal((await get('digits.txt', { 'if-none-match': '"other"' })).status, 200)
  t.equal((await get('digits.txt', { 'if-match': '"other"' })).status, 412)
  t.equal((await get('digits.txt', { 'if-unmodified-since': 'Mon, 01 Jan 2001 00:00:00 GMT' })).status, 412)
})

t.test('a download in answer to POST, or under an error status, is always the whole file', async (t) => {
  const app = await build(t)
  app.flight.post('/export', (ctx) => ctx.download(digits))
  app.flight.get('/gone', (ctx) => (ctx.response.status(410), ctx.download(digits)))
  const origin = await listen(app)
  for (const headers of [{ range: 'bytes=0-1' }, { 'if-modified-since': 'Fri, 01 Jan 2100 00:00:00 GMT' }]) {
    t.equal((await fetchText(`${origin}/export`, headers, 'POST')).line, '200 0123456789')
    t.equal((await fetchText(`${origin}/gone`, headers)).line, '410 0123456789')
  }
})

t.test('a name may be in any script, and a hostile one stays inside its header', async (t) => {
  const { get } = await files(t)
  const disposition = async (name) => (await get('blob', {}, { name })).headers['content-disposition']
  t.match(await disposition('отчёт.pdf'), `filename*=UTF-8''${encodeURIComponent('отчёт.pdf')}`)
  t.match(await disposition('café.txt'), /^[ -~]+filename\*=UTF-8''caf%C3%A9\.txt$/)
  t.equal(await disposition('a"; x="b'), 'attachment; filename="a\\"; x=\\"b"')
  t.match(await disposition('../..\\x'), /filename="?\.\._\.\._x"?$/)
  t.match(await disposition(''), /filename="?blob"?$/)
  const { line, headers } = await get('blob', {}, { name: 'a\r\nSet-Cookie: x=1' })
  t.same([line, headers['set-cookie']], ['200 blob', undefined])
})

t.test("the type is the handler's, or else the saved name's, or else the file's", async (t) => {
  const { get } = await files(t)
  const type = async (path, query = {}) => (await get(path, {}, query)).headers['content-type']
  t.equal(await type('a.png'), 'image/png')
  t.equal(await type('a.png', { name: 'picture' }), 'image/png')
  t.equal(await type('blob'), 'application/octet-stream')
  t.equal(await type('blob', { name: 'a.pdf' }), 'application/pdf')

  const app = await build(t)
  app.flight.get('/', (ctx) => (ctx.response.header('Content-Type', 'text/x-own'), ctx.download(digits)))
  t.equal((await fetchText(await listen(app))).headers['content-type'], 'text/x-own')
})

t.test('empty files, dotfiles and names with odd characters download as they are', async (t) => {
  const { get } = await files(t)
  const empty = await get('empty.txt')
  t.same([empty.line, empty.headers['content-length']], ['200', '0'])
  t.equal((await get('.env')).line, '200 dot')
  for (const name of ['100%.txt', 'a b.txt', 'a%20b.txt', '%2e%2e', 'a#b+c.txt', '..a', 'a..', 'файл.txt']) {
    writeFileSync(join(root, name), name)
    t.equal((await get(name)).line, `200 ${name}`)
  }
})

t.test('a missing file, a folder and all that is outside the root are the same 404', async (t) => {
  symlinkSync(join(folder, 'secret.txt'), join(root, 'out.txt'))
  symlinkSync(join(folder, 'files-private'), join(root, 'out'))
  symlinkSync(digits, join(root, 'in.txt'))
  const { app, get } = await files(t)
  const missing = await get('missing.txt')
  t.equal(missing.status, 404)
  t.notMatch(missing.body, folder)
  const outside = [
    join(folder, 'secret.txt'),
    join(folder, 'files-private/key.txt'),
    '../secret.txt',
    '..\\secret.txt',
    'out.txt',
    'out/key.txt',
  ]
  for (const path of [
    ...outside,
    '',
    'inner',
    'inner/',
    'inner/../digits.txt',
    'digits.txt/x',
    'a\0b',
    'x'.repeat(300),
  ])
    t.equal((await get(path)).line, missing.line, JSON.stringify(path.slice(-30)))
  t.equal((await get('in.txt')).line, '200 0123456789')
  t.same(errors(app), [])
})

t.test('without a root, a path with a .. segment is still a 404', async (t) => {
  const app = await build(t)
  app.flight.get('/', (ctx) => ctx.download(`${root}/../secret.txt`))
  t.equal((await fetchText(await listen(app))).status, 404)
})

t.test('a download that is not awaited is sent, and one in a before ends the request', async (t) => {
  const app = await build(t)
  app.flight.get('/dropped/@name', (ctx, name) => void ctx.download(name, { root }))
  app.flight.get('/before', () => t.fail('the handler ran')).addMiddleware((ctx) => void ctx.download(digits))
  app.flight.get('/replaced', (ctx) => {
    void ctx.download(digits)
    ctx.json({ instead: 'something longer' })
  })
  const origin = await listen(app)
  t.equal((await fetchText(`${origin}/dropped/digits.txt`)).line, '200 0123456789')
  t.equal((await fetchText(`${origin}/dropped/missing.txt`)).status, 404)
  t.equal((await fetchText(`${origin}/before`)).line, '200 0123456789')
  t.equal((await fetchText(`${origin}/replaced`)).line, '200 {"instead":"something longer"}')
})

t.test('an answer that replaces a download has none of its headers', async (t) => {
  const app = await build(t)
  app.flight.get('/halt', (ctx) => ctx.download(digits)).addMiddleware({ after: (ctx) => ctx.halt(403, 'No') })
  app.flight.get('/json', (ctx) => ctx.download(digits)).addMiddleware({ after: (ctx) => ctx.json(1) })
  const origin = await listen(app)
  for (const [path, expected] of [
    ['/halt', '403 No'],
    ['/json', '200 1'],
  ]) {
    const { line, headers } = await fetchText(origin + path, { range: 'bytes=0-4' })
    t.same(
      [line, headers['content-disposition'], headers['content-range'], headers.etag],
      [expected, undefined, undefined, undefined],
    )
  }
})

t.test('with @fastify/compress, a range is still the bytes that were asked for', async (t) => {
  const app = await build(t)
  await app.register(compress, { threshold: 0 })
  app.flight.get('/', (ctx) => ctx.download(digits))
  t.equal((await fetchText(await listen(app), { range: 'bytes=2-4', 'accept-encoding': 'gzip' })).line, '206 234')
})

function timesOpen(file) {
  return readdirSync('/proc/self/fd').filter((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`) === file
    } catch {
      return false
    }
  }).length
}

t.test('a hang-up, HEAD or a later error leaves no file open', { skip: !existsSync('/proc/self/fd') }, async (t) => {
  const app = await build(t)
  app.flight.get('/', (ctx) => ctx.download(big))
  app.flight.get('/refused', (ctx) => ctx.download(big)).addMiddleware({ after: () => false })
  const origin = await listen(app)
  const response = await open(origin)
  await once(response, 'readable')
  t.equal(timesOpen(big), 1)
  response.destroy()
  t.equal((await fetchText(origin, {}, 'HEAD')).status, 200)
  t.equal((await fetchText(`${origin}/refused`)).status, 403)
  for (let tries = 0; tries < 500 && timesOpen(big) > 0; tries++) await sleep(10)
  t.equal(timesOpen(big), 0)
  t.same(errors(app), [])
})
