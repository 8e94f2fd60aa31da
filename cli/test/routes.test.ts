import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { command } from './support/command.js'

const IMPORTS = "import Fastify from 'fastify'; import flight from '@fastify-flight/core'"
const BUILD = "const app = Fastify(); await app.register(flight); app.flight.get('/a', () => 'a')"

// Every handler notes that it ran, and passes.
const SHOP = `${IMPORTS}
export const app = Fastify()
export const ran = []
await app.register(flight)
const note = (pattern) => () => ran.push(pattern) > 0
function member() {}
class Audit { before() {} }
app.flight.get('/team/@name', { alias: 'member' }, note('/team/@name'))
app.flight.get('/team/new', note('/team/new'))
app.flight.group('/admin', (router) => {
  router.route('PUT|DELETE /@id:[0-9]+(/@part)', { middleware: Audit }, note('/admin/@id:[0-9]+(/@part)'))
}, [member])
app.flight.route('/files/*', { onRequest: async function limit() {} }, note('/files/*'))
app.flight.get('/health', note('/health'))
app.flight.get('/shop', { constraints: { host: 'shop.example' } }, note('/shop'))
app.get('/health', () => 'native')
console.log('Starting')
`

const folder = t.testdir({
  'shop.mjs': SHOP,
  'builder.mjs': `${IMPORTS}\nexport async function buildApp() { ${BUILD}; return app }`,
  'plugin.mjs': "export default async function (app) { app.flight.get('/a', () => 'a') }",
  'whole-plugin.mjs': `${IMPORTS}\nexport default async (app) => { await app.register(flight); app.flight.get('/a', () => 'a') }`,
  'listens.mjs': `${IMPORTS}\n${BUILD}; setInterval(() => {}, 1000); await app.listen({ host: '127.0.0.1' }); console.log('Listening')`,
  'common.cjs': `const app = require('fastify')()
    app.register(require('@fastify-flight/core').flight).after(() => void app.flight.get('/a', () => 'a'))
    module.exports = app`,
  'typed.ts': `${IMPORTS}\ninterface Gone {\n  lines: 3\n}\n${BUILD}\nexport default app`,
  'package.json': '{ "type": "module" }',
  'several.mjs': `${IMPORTS}\nexport async function shop() { ${BUILD}; return app }\nexport function other() {}`,
  'nothing.mjs': 'export const answer = 42',
  'plain.mjs': "import Fastify from 'fastify'\nexport default Fastify()",
  'throws.mjs': "throw new Error('Set DATABASE_URL')",
  'exits.mjs': 'process.exit(3)',
  'waits.mjs': 'await new Promise(() => {})',
  'busy.mjs': 'for (;;);',
})

const routes = (...args: string[]) => command(folder, ['routes', ...args])
async function report(...args: string[]) {
  const { stdout, stderr } = await routes(...args, '--json')
  return JSON.parse(stdout || JSON.stringify({ stderr }))
}

t.test('the table has the routes in the order tried, and marks the hidden ones', async (t) => {
  const { stdout, stderr } = await routes('shop.mjs')
  t.equal(stderr.includes('Starting'), true)
  t.strictSame(
    stdout.split('\n').flatMap((line) => (line ? line.replace(/ {2,}/g, ' ; ') : [])),
    [
      'Flight routes, in the order tried:',
      '# ; Methods ; Pattern ; Alias ; Middleware ; Hooks ; Declared ; Notes',
      '1 ; GET ; /team/@name ; member ; shop.mjs:8',
      '2 ; GET ; /team/new ; shop.mjs:9 ; hidden by #1',
      '3 ; PUT|DELETE ; /admin/@id:[0-9]+(/@part) ; member, Audit ; shop.mjs:11',
      '4 ; * ; /files/* ; onRequest: limit ; shop.mjs:13',
      '5 ; GET ; /health ; shop.mjs:14 ; hidden by the native GET /health',
      '6 ; GET ; /shop ; shop.mjs:15 ; host shop.example',
      'Native Fastify routes:',
      'Methods ; Pattern ; Declared',
      'GET ; /health ; shop.mjs:16',
    ],
  )
})

t.test('--match names the routes that the running server tries', async (t) => {
  t.capture(console, 'log')
  t.capture(process.stderr, 'write')
  const { app, ran } = await import(pathToFileURL(join(folder, 'shop.mjs')).href)
  t.teardown(() => app.close())

  for (const [method, url, host = 'localhost'] of [
    ['GET', '/TEAM/new/?a=1'],
    ['POST', '/admin/7?_method=DELETE'],
    ['PUT', '/admin/seven'],
    ['GET', '/health'],
    ['GET', '/shop'],
    ['GET', '/shop', 'shop.example'],
  ]) {
    const found = await report('shop.mjs', '--match', `${method} ${url}`, '--header', `Host: ${host}`)
    const { body } = await app.inject({ method, url, headers: { host } })
    t.strictSame(
      found.routes.map(({ pattern }) => pattern),
      ran.splice(0),
      `${method} ${url} on ${host}`,
    )
    t.equal(found.native.length, body === 'native' ? 1 : 0)
  }
})

t.test('--match shows the parameters', async (t) => {
  t.match((await routes('shop.mjs', '--match', 'get /team/José')).stdout, 'name="José"')
  t.strictSame((await report('shop.mjs', '--match', '/files/a/b')).routes[0].params, { '*': 'a/b' })
  t.equal((await routes('shop.mjs', '--match', '/none')).stdout, 'No route matches GET /none.\n')
})

for (const [file, line, ...options] of [
  ['builder.mjs', 2],
  ['plugin.mjs', 1],
  ['whole-plugin.mjs', 2],
  ['listens.mjs', 2],
  ['common.cjs', 2],
  ['typed.ts', 5],
  ['several.mjs', 2, '--export', 'shop'],
] as [string, number, ...string[]][]) {
  t.test(`the application of ${file} is found`, async (t) => {
    t.has(await report(file, ...options), { routes: [{ pattern: '/a', file, line }] })
  })
}

for (const [args, fix] of [
  [[], 'as in "fastify-flight routes src/app.ts"'],
  [['shop.js'], 'Did you mean shop.mjs?'],
  [['shop.mjs', '--match', 'GET', '/a'], 'Quote a request'],
  [['shop.mjs', '--match', 'FETCH /a'], '"FETCH" is no HTTP method'],
  [['shop.mjs', '--header', 'Host: a'], '--header belongs to a request'],
  [['several.mjs'], 'Give --export one of: other, shop.'],
  [['nothing.mjs'], 'makes no Fastify application'],
  [['plain.mjs'], 'Add "await app.register(flight)"'],
  [['throws.mjs'], 'Set DATABASE_URL'],
  [['exits.mjs'], 'ended the process (status 3)'],
  [['waits.mjs'], 'waits for a promise that never settles'],
  [['busy.mjs', '--timeout', '0.5'], 'raise --timeout'],
] as [string[], string][]) {
  t.test(`routes ${args.join(' ')} fails, and names the fix`, async (t) => {
    const { status, stdout, stderr } = await routes(...args)
    t.strictSame([status, stdout], [1, ''])
    t.match(stderr, fix)
  })
}
