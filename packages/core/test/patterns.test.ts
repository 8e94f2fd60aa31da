import { get } from 'node:http'
import t from 'tap'
import { ask, build, listen } from './support/app.ts'
import { hasRouterOptions } from './support/version.ts'

/** What one route makes of each URL: its parameters, or the status. */
async function matches(t, pattern, urls, options = {}, serverOptions = {}) {
  const app = await build(t, options, serverOptions)
  app.flight.route(pattern, (_, ...values) => values)
  const responses = await Promise.all(urls.map((url) => app.inject(url)))
  return responses.map((response) => (response.statusCode === 200 ? response.json() : response.statusCode))
}

const CASES: [string | RegExp, Record<string, unknown>][] = [
  ['/@lang:(en|fr){1,2}-x', { '/enfr-x': ['enfr'], '/de-x': 404 }],
  ['/@id:([0-9]+)px', { '/12px': ['12'], '/px': 404 }],
  ['/@part:[^/()]+/x', { '/a/x': ['a'], '/(/x': 404 }],
  ['/@n:[0-9]*', { '/': [''], '/7': ['7'] }],
  ['/@tag:[\\w-\\_.]+', { '/a-b_.c': ['a-b_.c'], '/a+': 404 }],
  ['/@word:\\pL+', { '/%C3%A9t%C3%A9': ['été'], '/1': 404 }],
  ['/@word:[[:alpha:]]+', { '/abc': ['abc'], '/a1': 404 }],
  ['/@one:.', { '/%F0%9F%9B%AB': ['🛫'], '/%0A': ['\n'], '/ab': 404 }],
  ['/@name(.@type)', { '/a.b': ['a.b', null] }],
  ['/users/@id?', { '/users/': [null], '/users/1': ['1'] }],
  ['/users/?', { '/users': [], '/users/': [] }],
  ['/a|/b', { '/a': [], '/b': [], '/ab': 404 }],
  ['/(?!admin)@page', { '/home': ['home'], '/admin': 404 }],
  ['/a\\(1\\)\\+', { '/a(1)+': [], '/a': 404 }],
  ['/two words', { '/two%20words': [] }],
  ['/a%2Fb/100%', { '/a%2fb/100%25': [], '/a/b/100%25': 404 }],
  ['/files/*.txt', { '/files/a/b.txt': [], '/files.txt': [], '/files/a.png': 404 }],
  ['/@w:[a-z]+$', { '/a': ['a'], '/a/': 404 }],
  ['/ΟΔΟΣ/straße', { '/οδος/STRAßE': [], '/οδοσ/straße': [], '/οδος/strasse': 404 }],
  ['/desk/@w:[a-z]+', { '/de%C5%BFk/a': 404, '/des%E2%84%AA/a': 404, '/desk/%C5%BF': 404 }],
  ['/admin', { '/adm%C4%B1n': 404, '/%41dmin': [], '/%2541dmin': 404 }],
  ['/@any', { '/%C5%BF%E2%84%AA': ['\u017F\u212A'], '/%E0%A4%A': 400, '/%FF': 400 }],
  [/^\/posts\/(\d+)(?:\/(edit))?$/, { '/posts/7': ['7', null], '/POSTS/7/edit/': ['7', 'edit'], '/x/posts/7': 404 }],
  [/\.png$/g, { '/a/b.png': [], '/c.png': [], '/c.png/d': 404 }],
  [/^\/a\/|^\/b\//, { '/a/1': [], '/b/1': [], '/c/1': 404 }],
  [/^\/a\/?b/, { '/ab': [], '/a/b': [] }],
]

for (const [pattern, answers] of CASES) {
  t.test(`${String(pattern)} matches what it says`, async (t) => {
    t.strictSame(await matches(t, pattern, Object.keys(answers)), Object.values(answers))
  })
}

t.test("a RegExp's groups are parameters by position and by name", async (t) => {
  const app = await build(t)
  app.flight.get(/^\/(\d+)[(](?<slug>[^)]+)\)$/, (ctx, ...values) => ({ values, params: ctx.params }))
  app.flight.route(/^\/form$/, { method: ['post', 'PUT'] }, () => 'form')
  t.strictSame((await app.inject('/7(a%2Fb)')).json(), { values: ['7', 'a/b'], params: { 1: '7', slug: 'a/b' } })
  t.equal(await ask(app, 'PUT /form'), '200 form')
  t.equal((await app.inject('/form')).headers.allow, 'POST, PUT, OPTIONS')
})

t.test('methods may have any case and any space', async (t) => {
  const app = await build(t)
  t.strictSame(app.flight.route('\t get |Post  /a ', () => 'a').methods, ['GET', 'POST'])
  t.strictSame(app.flight.route('* /b', () => 'b').methods, ['*'])
  t.equal(await ask(app, 'POST /a'), '200 a')
  t.equal(await ask(app, 'TRACE /b'), '200 b')
})

t.test('caseSensitive makes letter case count, in text and in expressions', async (t) => {
  const options = { caseSensitive: true }
  const server = { routerOptions: { caseSensitive: false } }
  t.strictSame(await matches(t, '/Shop/@id', ['/Shop/A', '/shop/A'], options, server), [['A'], 404])
  t.strictSame(await matches(t, '/@c:[a-z]+', ['/a', '/A'], options), [['a'], 404])
  t.strictSame(await matches(t, /^\/a$/, ['/a', '/A'], options), [[], 404])
})

t.test("the router's options for duplicate slashes and semicolons hold", async (t) => {
  const routerOptions = { ignoreDuplicateSlashes: true, useSemicolonDelimiter: true }
  t.strictSame(await matches(t, '/a/@b', ['/a//x;y=1'], {}, hasRouterOptions ? { routerOptions } : routerOptions), [
    ['x'],
  ])
})

t.test('a request line with a whole URL is matched by its path', async (t) => {
  const app = await build(t)
  app.flight.get('/a/@b', (ctx, b) => ({ b, query: ctx.req.query }))
  const origin = await listen(app)
  const response: any = await new Promise((resolve) =>
    get(origin, { path: `${origin}/A/x?q=1`, agent: false }, resolve),
  )
  t.equal((await response.toArray()).join(''), '{"b":"x","query":{"q":"1"}}')
})

t.test('a path may have 8 KiB, and one byte more is a 414', async (t) => {
  const long = 'x'.repeat(8191)
  t.strictSame(await matches(t, '/@a', [`/${long}?${long}`, `/${long}x`]), [[long], 414])
  const app = await build(t, { limits: { pathLength: 10 } })
  app.flight.route('*', () => 'ok')
  t.equal(await ask(app, 'GET /123456789'), '200 ok')
  t.match(await ask(app, 'GET /1234567890'), /^414 .*10 bytes \(limits.pathLength\)/)
})

t.test('a long value that fails its expression is a 404', async (t) => {
  t.strictSame(await matches(t, '/n/@id:[0-9]+', [`/n/${'x'.repeat(500)}`]), [404])
})

// A backtracking engine would need hours for these, so to finish at all is the test. The benchmark has the times.
t.test('hostile paths are refused, and long honest ones match', async (t) => {
  const dashes = '-'.repeat(8000)
  const deep = '/a/b'.repeat(2000)
  t.strictSame(await matches(t, '/@a-@b-@c-@d.@e:[0-9]+/x', [`/${dashes}/x`, `/a-b-c-d.1${dashes}/x`]), [404, 404])
  t.strictSame(await matches(t, '/@a-@b-@c-@d/x', [`/${dashes}/y`, `/${dashes}-b-c-d/x`]), [
    404,
    [dashes, 'b', 'c', 'd'],
  ])
  t.strictSame(await matches(t, '/*/a/*/b/*/a/*/@n:[0-9]+', [deep, `${deep}/1`]), [404, ['1']])
  t.strictSame(await matches(t, '/@a:(a+)+', [`/${'a'.repeat(8000)}!`]), [404])
})

const MISTAKES = [
  ['GET /blog(/@year', 'UNCLOSED_GROUP', /column 10.*Add "\)"/],
  ['/@id:[0-9+', 'UNCLOSED_GROUP', /column 6.*Add "\]"/],
  ['/a)', 'UNOPENED_GROUP', /column 3.*Add "\("/],
  ['/@id:[9-0]', 'BAD_EXPRESSION', /column 6: range out of order.*Correct "\[9-0\]"/],
  ['/@id:+', 'BAD_EXPRESSION', /column 6.*Write "\\\+"/],
  ['/c++', 'BAD_EXPRESSION', /column 4.*Write "\\\+"/],
  ['/@id:a{3,1}', 'BAD_EXPRESSION', /column 7.*smaller one first/],
  ['/@id:/x', 'BAD_EXPRESSION', /column 5.*remove the ":"/],
  ['/(/@a)+', 'BAD_EXPRESSION', /column 7.*cannot repeat/],
  ['/@a:(x)\\1', 'BAD_EXPRESSION', /column 8.*RegExp/],
  ['/a\\', 'BAD_EXPRESSION', /column 3.*backslash/],
  ['/@id/@id', 'REPEATED_NAME', /column 6.*Rename one "@id"/],
  ['GET|FETCH /a', 'UNKNOWN_METHOD', /column 5: "FETCH".*GET, HEAD/],
  ['users', 'NO_LEADING_SLASH', /column 1.*Write "\/users"/],
  ['GET users/@id', 'NO_LEADING_SLASH', /column 5.*Write "\/users\/@id"/],
  ['/search\\?q=@q', 'QUERY', /column 8.*ctx.request.query/],
  ['/@a:[0-9]+.@b', 'PARAMETER_IN_EXPRESSION', /column 12.*"@a:\(\[0-9\]\+\).@b"/],
  ['(/a)'.repeat(11), 'TOO_MANY_FORMS', /1024 URLs/],
] as const

t.test('a bad pattern throws where it is declared, with the column and the fix', async (t) => {
  const app = await build(t)
  for (const [pattern, code, message] of MISTAKES) {
    t.throws(() => app.flight.route(pattern, () => ''), { code: `FLIGHT_PATTERN_${code}`, message }, pattern)
  }
  t.throws(() => app.flight.group('/a(', () => {}), { code: 'FLIGHT_PATTERN_UNCLOSED_GROUP' })
  t.throws(() => app.flight.group('/@id', (router) => router.get('/@id', () => '')), {
    code: 'FLIGHT_PATTERN_REPEATED_NAME',
  })
  t.strictSame(app.flight.router().getRoutes(), [])
})

t.test('router() shows the radix URLs of each pattern', async (t) => {
  const app = await build(t)
  const URLS = [
    ['/', ['/']],
    ['/users/@id:[0-9]+/', ['/users/:id']],
    ['/blog(/@year(/@month))', ['/blog/:year/:month', '/blog/:year', '/blog']],
    ['/(start|welcome)', ['/start', '/welcome', '/']],
    ['/img/@name.@ext', ['/img/:name.:ext']],
    ['/w/@n:([0-9]+)px', ['/w/:n(.+)px']],
    ['/order/[0-9]+', ['/order/:param1']],
    ['/raw/@path:.+', ['/raw/:path']],
    ['/files/*', ['/files/*']],
    ['/a/*/end', ['/a/:param1/end']],
    ['/ns:a\\*', ['/ns::a%2A']],
    ['*', ['/*']],
    [/^\/posts\/(\d+)$/, ['/posts/*']],
  ] as const
  for (const [pattern] of URLS) app.flight.route(pattern, () => '')
  t.strictSame(
    app.flight
      .router()
      .getRoutes()
      .map(({ urls }) => urls),
    URLS.map(([, urls]) => urls),
  )
})
