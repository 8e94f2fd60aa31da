import swagger from '@fastify/swagger'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type } from 'arktype'
import floor from 'fastify-floor'
import * as zodProvider from 'fastify-type-provider-zod'
import t from 'tap'
import * as v from 'valibot'
import { z } from 'zod'
import flight, { provide } from '@fastify-flight/core'
import { ask, build, errors } from './support/app.js'

const post = (app, url, payload, headers = {}) => ask(app, `POST ${url}`, { payload, headers })
const echo = ({ req }) => ({ body: req.body, query: req.query, params: req.params, count: req.headers['x-count'] })
const createdAt = new Date(0)

function valibot(wrap) {
  const numeric = v.pipe(v.string(), v.transform(Number))
  const author = v.object({ name: v.string() })
  return {
    body: wrap(v.object({ title: v.string(), size: numeric, kind: v.optional(v.string(), 'note') })),
    querystring: wrap(v.object({ page: v.optional(numeric, '1'), tag: v.optional(v.array(v.string())) })),
    params: wrap(v.object({ id: v.optional(numeric) })),
    headers: wrap(v.object({ 'X-Count': numeric })),
    plain: wrap(
      v.object({ author: v.nullable(author), readers: v.array(author), kind: v.optional(v.string(), 'note') }),
    ),
    rich: wrap(v.object({ author, createdAt: v.date(), size: numeric })),
  }
}
const zodAuthor = z.object({ name: z.string() }).meta({ id: 'Author' })
const arkAuthor = type({ name: 'string' })
const libraries = {
  Zod: {
    body: z.object({ title: z.string(), size: z.string().transform(Number), kind: z.string().default('note') }),
    querystring: z.object({ page: z.coerce.number().default(1), tag: z.array(z.string()).optional() }),
    params: z.object({ id: z.coerce.number().optional() }),
    headers: z.object({ 'X-Count': z.coerce.number() }),
    plain: z.object({ author: zodAuthor.nullable(), readers: z.array(zodAuthor), kind: z.string().default('note') }),
    rich: z.object({ author: zodAuthor, createdAt: z.date(), size: z.string().transform(Number) }),
  },
  Valibot: valibot((schema) => schema),
  'Valibot with JSON Schema': valibot(toStandardJsonSchema),
  ArkType: {
    body: type({ title: 'string', size: 'string.numeric.parse', kind: 'string = "note"' }),
    querystring: type({ page: 'string.numeric.parse = "1"', 'tag?': 'string[]' }),
    params: type({ 'id?': 'string.numeric.parse' }),
    headers: type({ 'X-Count': 'string.numeric.parse' }),
    plain: type({ author: arkAuthor.or('null'), readers: arkAuthor.array(), kind: 'string = "note"' }),
    rich: type({ author: arkAuthor, createdAt: 'Date', size: type('string').pipe((text) => Number(text)) }),
  },
}

for (const [name, { plain, rich, ...schema }] of Object.entries(libraries)) {
  t.test(`${name} checks each part, with its defaults and transforms`, async (t) => {
    const app = await build(t)
    app.flight.post('/posts(/@id)', { schema }, echo)
    const send = async (url) =>
      (
        await app.inject({ method: 'POST', url, payload: { title: 'a', size: '2' }, headers: { 'x-count': '3' } })
      ).json()
    const body = { title: 'a', size: 2, kind: 'note' }

    t.strictSame(await send('/posts/7?tag=a&tag=b'), {
      body,
      query: { page: 1, tag: ['a', 'b'] },
      params: { id: 7 },
      count: 3,
    })
    t.strictSame(await send('/posts?page=2'), { body, query: { page: 2 }, params: {}, count: 3 })
    t.match(await post(app, '/posts', { title: 'a', size: '2' }), /^400 .*headers\/X-Count /)
  })

  t.test(`a failure under ${name} is Fastify's 400, names each field, and can fill a form again`, async (t) => {
    const app = await build(t)
    app.flight.post('/api', { schema: { body: schema.body } }, () => t.fail('ran'))
    app.flight.group('/form', (router) => {
      router.onError(400, (ctx, { validation, validationContext }) => ({
        part: validationContext,
        fields: validation.map((issue) => issue.instancePath),
        sent: ctx.request.data,
      }))
      router.post('', { schema: { body: schema.body } }, () => t.fail('ran'))
    })

    const refused = (await app.inject({ method: 'POST', url: '/api', payload: { title: 1 } })).json()
    t.match(refused, { statusCode: 400, code: 'FST_ERR_VALIDATION', message: /body\/title / })
    t.match(refused.message, /body\/size /)
    t.match(await ask(app, 'POST /api'), /^400 /)
    t.equal(
      await post(app, '/form', 'size=2', { 'content-type': 'application/x-www-form-urlencoded' }),
      '400 {"part":"body","fields":["/title"],"sent":{"size":"2"}}',
    )
  })

  t.test(`a response carries no field that its ${name} schema leaves out`, async (t) => {
    const app = await build(t)
    const author = { name: 'Ann', secret: 1 }
    app.flight.get('/plain', { schema: { response: { 200: plain } } }, () => ({ author, readers: [author], secret: 1 }))
    app.flight.get(
      '/rich',
      { schema: { response: { '2xx': { content: { 'application/json': { schema: rich } } } } } },
      (ctx) => ctx.json({ author, createdAt, size: '2', secret: 1 }),
    )
    app.flight.get('/unfit', { schema: { response: { 200: rich } } }, () => ({ author, createdAt: 'secret' }))

    t.strictSame((await app.inject('/plain')).json(), {
      author: { name: 'Ann' },
      readers: [{ name: 'Ann' }],
      kind: 'note',
    })
    t.strictSame((await app.inject('/rich')).json(), {
      author: { name: 'Ann' },
      createdAt: createdAt.toISOString(),
      size: 2,
    })
    t.match(await ask(app, 'GET /unfit'), /^500 /)
    t.match(errors(app), [/"GET \/unfit" does not fit its schema at "\/createdAt"/])
  })

  t.test(`OpenAPI shows what ${name} can describe`, async (t) => {
    const app = await build(t)
    await app.register(swagger, { openapi: {} })
    app.flight.post('/posts(/@id)', { schema: { ...schema, response: { 200: rich } } }, echo)
    await app.ready()
    const { paths } = app.swagger()
    const parameters = (path) => (paths[path].post.parameters ?? []).map((one) => `${one.in} ${one.name}`).toSorted()
    const json = (part) => part.content['application/json'].schema
    const { requestBody, responses } = paths['/posts'].post

    if (name === 'Valibot') {
      t.strictSame([parameters('/posts'), parameters('/posts/{id}')], [[], ['path id']])
      t.strictSame([json(requestBody), json(responses[200])], [{}, {}])
      return
    }
    t.strictSame(parameters('/posts'), ['header X-Count', 'query page', 'query tag'])
    t.ok(parameters('/posts/{id}').includes('path id'))
    t.match(json(requestBody).properties, { title: { type: 'string' }, size: { type: 'string' } })
    t.match(json(responses[200]).properties, {
      author: { properties: { name: { type: 'string' } } },
      createdAt: { type: 'string', format: 'date-time' },
    })
  })
}

const servers = { 'this Fastify': (t) => build(t), 'the oldest Fastify': () => floor().register(flight) }

for (const [version, make] of Object.entries(servers)) {
  t.test(`on ${version}, an async check runs once, its transform holds, and its failure is the server's`, async (t) => {
    const app = await make(t)
    let calls = 0
    async function isFree(name) {
      calls++
      if (name === 'down') throw new Error('a secret of the database')
      return name !== 'taken'
    }
    const upper = async (name) => name.toUpperCase()
    const bodies = {
      zod: z.object({ name: z.string().refine(isFree, 'is taken').transform(upper) }),
      valibot: v.objectAsync({
        name: v.pipeAsync(v.string(), v.checkAsync(isFree, 'is taken'), v.transformAsync(upper)),
      }),
    }
    app.flight.set('flight.log_errors', false)
    for (const [name, body] of Object.entries(bodies))
      app.flight.post(`/${name}`, { schema: { body, querystring: libraries.Zod.querystring } }, echo)

    for (const name of Object.keys(bodies)) {
      calls = 0
      t.equal(
        await post(app, `/${name}`, { name: 'ann', error: 'x', value: 'y' }),
        '200 {"body":{"name":"ANN"},"query":{"page":1},"params":{}}',
      )
      t.equal(calls, 1)
      t.match(await post(app, `/${name}`, { name: 'taken' }), /^400 .*"body\/name is taken"/)
      t.match(await post(app, `/${name}`, { name: 'down' }), /^500 (?!.*secret)/)
    }
  })
}

t.test('a flood of issues is cut short', async (t) => {
  const app = await build(t)
  const schema = { body: z.array(z.string()) }
  app.flight.post('/', { schema, attachValidation: true }, ({ req }) => [req.validationError?.validation.length ?? 0])
  t.equal(await post(app, '/', ['a']), '200 [0]')
  t.equal(await post(app, '/', Array(5000).fill(1)), '200 [100]')
})

t.test('JSON Schema beside a Standard Schema works as on a native route', async (t) => {
  const app = await build(t)
  app.addSchema({ $id: 'id', type: 'object', properties: { id: { type: 'integer' } } })
  const schema = {
    querystring: { $ref: 'id#' },
    headers: { type: 'object', properties: { 'X-Count': { type: 'integer' } } },
    response: { 200: { $ref: 'id#' } },
  }
  const handler = ({ query }) => ({ ...query, secret: 1 })
  app.post('/native', { schema }, handler)
  const mixed = { ...schema, body: z.object({}), response: { ...schema.response, 404: z.object({}) } }
  app.flight.post('/flight', { schema: mixed }, (ctx) => handler(ctx.req))

  for (const [query, count] of [
    ['1', '1'],
    ['a', '1'],
    ['1', 'a'],
  ]) {
    const answer = (path) => post(app, `${path}?id=${query}`, {}, { 'x-count': count })
    t.equal(await answer('/flight'), await answer('/native'))
  }
})

t.test('a recursive schema and a union are filtered and documented', async (t) => {
  const app = await build(t)
  await app.register(swagger, { openapi: {} })
  const tree = z.object({
    id: z.number(),
    get children() {
      return z.array(tree)
    },
  })
  const shape = z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('dot') }),
    z.object({ kind: z.literal('line'), length: z.number() }),
  ])
  app.flight.post('/tree', { schema: { body: tree, response: { 200: tree } } }, (ctx) => ({
    id: 1,
    children: [{ ...ctx.request.data, secret: 1 }],
  }))
  app.flight.get('/shape', { schema: { response: { 200: shape } } }, () => ({ kind: 'line', length: 2, secret: 1 }))

  t.equal(await post(app, '/tree', { id: 2, children: [] }), '200 {"id":1,"children":[{"id":2,"children":[]}]}')
  t.equal(await ask(app, 'GET /shape'), '200 {"kind":"line","length":2}')
  t.notMatch(JSON.stringify(app.swagger()), '$ref')
})

t.test('an async response schema is an error, and nothing is sent', async (t) => {
  const app = await build(t)
  const response = { 200: v.objectAsync({}) }
  app.flight.get('/', { schema: { response } }, () => ({ secret: 1 }))
  t.match(await ask(app, 'GET /'), /^500 (?!.*secret)/)
  t.match(errors(app), [/is async/])
})

for (const when of ['before', 'after']) {
  t.test(`compilers that the host sets ${when} the route stay in charge`, async (t) => {
    const app = await build(t)
    const { body } = libraries.Zod
    const seen = []
    function setCompilers() {
      app.setValidatorCompiler(({ schema }) => (seen.push(schema), () => ({ value: { by: 'host' } })))
      app.setSerializerCompiler(({ schema }) => (seen.push(schema), (data) => `host ${JSON.stringify(data)}`))
    }
    if (when === 'before') setCompilers()
    app.flight.post('/', { schema: { body, response: { 200: body } } }, (ctx) => ctx.req.body)
    if (when === 'after') setCompilers()

    t.equal(await post(app, '/', {}), '200 host {"by":"host"}')
    t.ok(seen.length === 2 && seen.every((schema) => schema === body))
  })
}

t.test("with the Zod provider's transform, OpenAPI lists no parameter that a URL lacks", async (t) => {
  const app = await build(t)
  app.setValidatorCompiler(zodProvider.validatorCompiler)
  await app.register(swagger, { openapi: {}, transform: zodProvider.jsonSchemaTransform })
  const params = z.object({ team: z.string(), year: z.string().optional() }).refine(({ team }) => team !== 'none')
  app.flight.get('/@team(/@year)', { schema: { params, response: { 200: z.object({}) } } }, () => ({}))

  t.match(await ask(app, 'GET /none'), /^400 /)
  const names = (path) => app.swagger().paths[path].get.parameters.map(({ name }) => name)
  t.strictSame([names('/{team}'), names('/{team}/{year}')], [['team'], ['team', 'year']])
})

t.test('a route that is reached by a pass checks the body as it was sent, by its own schema', async (t) => {
  const app = await build(t)
  app.flight.post('/', { schema: { body: z.object({ size: z.string().transform(Number) }) } }, (ctx) => ctx.pass())
  app.flight.post('/', { schema: { body: z.object({ size: z.string(), title: z.string() }) } }, (ctx) => ctx.req.body)
  t.equal(await post(app, '/', { size: '1', title: 'a' }), '200 {"size":"1","title":"a"}')
  t.match(await post(app, '/', { size: '1' }), /^400 .*body\/title/)
})

t.test('provide() sets variables for one request, and the handler never runs without them', async (t) => {
  const app = await build(t)
  const outcomes = {
    ann: () => ({ user: 'Ann' }),
    refuse: () => false,
    fail: (ctx) => ctx.fail(401),
    redirect: (ctx) => ctx.redirect('/login'),
    nothing: () => undefined,
  }
  const member = provide(async (ctx, { outcome }) => outcomes[outcome](ctx))
  const greeting = provide((ctx) => ({ greeting: `Hello, ${ctx.get('user')}` }))
  app.flight.group(
    '/@outcome',
    (router) => router.get('', { middleware: greeting }, (ctx) => ctx.get('greeting')),
    member,
  )

  t.equal(await ask(app, 'GET /ann'), '200 Hello, Ann')
  t.equal(app.flight.has('user'), false)
  t.match(await ask(app, 'GET /refuse'), /^403 /)
  t.match(await ask(app, 'GET /fail'), /^401 /)
  t.equal(await ask(app, 'GET /redirect'), '303')
  t.match(await ask(app, 'GET /nothing'), /^500 /)
  t.match(errors(app), [/provide\(\) must be an object of variables/])
  t.throws(() => provide({}), /provide\(\)/)
})

t.test('route.url() has the base URL, the prefixes and the query, and follows an onRoute hook', async (t) => {
  const app = await build(t, { baseUrl: '/shop' })
  const routes = {}
  await app.register(
    async (scope) => {
      scope.flight.group('/teams/@team', (router) => (routes.posts = router.get('/posts(/@page)', () => '')))
      scope.addHook('onRoute', (options) => void (options.url = `/v2${options.url}`))
      routes.moved = scope.flight.get('/moved', () => '')
    },
    { prefix: '/api' },
  )

  t.equal(routes.posts.url({ team: 'a b' }), '/shop/api/teams/a%20b/posts')
  t.equal(routes.posts.url({ team: 'a', page: 2 }, { query: { q: '&' } }), '/shop/api/teams/a/posts/2?q=%26')
  t.equal(routes.moved.url(), '/shop/v2/api/moved')
  t.throws(() => routes.posts.url(), /team/)
  t.throws(() => routes.posts.url('a'), /must be an object/)
})

t.test('responses of other shapes keep their values, and lose the fields that are not listed', async (t) => {
  const app = await build(t)
  let serial = 0
  const named = { name: 'Ann', secret: 1 }
  const zodNamed = z.object({ name: z.string() })
  const cases = [
    [
      z.object({ at: z.date().nullable(), to: z.email().nullable() }),
      { at: createdAt, to: null },
      { at: createdAt, to: null },
    ],
    [z.union([z.object({ at: z.date() }), zodNamed]), { at: createdAt, secret: 1 }, { at: createdAt }],
    [
      z.object({ size: z.bigint(), pair: z.tuple([z.number(), zodNamed]) }),
      { size: 1n, pair: [1, named] },
      { size: 1, pair: [1, { name: 'Ann' }] },
    ],
    [z.record(z.string(), zodNamed), { a: named }, { a: { name: 'Ann' } }],
    [z.intersection(zodNamed, z.object({ id: z.number() })), { ...named, id: 1 }, { name: 'Ann', id: 1 }],
    [z.strictObject({ name: z.string() }), named, { name: 'Ann' }],
    [zodNamed.transform(({ name }) => [name]), named, ['Ann']],
    [z.object({ serial: z.number().default(() => serial) }), {}, { serial: 7 }],
    [
      z.object({ kind: z.literal('a').nullable(), name: z.enum(['Ann']).nullable() }),
      { kind: null, name: null },
      { kind: null, name: null },
    ],
    [arkAuthor.narrow(() => true), named, { name: 'Ann' }],
    [arkAuthor.or({ id: 'number' }).array(), [named], [{ name: 'Ann' }]],
    [
      type({ author: arkAuthor.pipe((author) => author), at: 'Date | null' }),
      { author: named, at: createdAt },
      { author: { name: 'Ann' }, at: createdAt },
    ],
    [
      toStandardJsonSchema(
        v.pipe(
          v.object({ name: v.string() }),
          v.transform(({ name }) => ({ upper: name })),
        ),
      ),
      named,
      { upper: 'Ann' },
    ],
  ]
  for (const [index, [schema, data]] of cases.entries())
    app.flight.get(`/${index}`, { schema: { response: { 200: schema } } }, () => data)
  await app.ready()
  serial = 7

  for (const [index, [, , expected]] of cases.entries())
    t.strictSame((await app.inject(`/${index}`)).json(), JSON.parse(JSON.stringify(expected)), `case ${index}`)
})

t.test("routes that share a schema keep their own part's rules and their own name in errors", async (t) => {
  const app = await build(t)
  const named = z.object({ 'X-Name': z.string().transform((name) => name.trim()) })
  app.flight.get('/query', { schema: { querystring: named } }, ({ req }) => req.query)
  app.flight.get('/headers', { schema: { headers: named } }, ({ req }) => req.headers['x-name'])
  for (const path of ['/first', '/second']) app.flight.get(path, { schema: { response: { 200: named } } }, () => ({}))

  t.equal(await ask(app, 'GET /query?X-Name=+Ann'), '200 {"X-Name":"Ann"}')
  t.match(await ask(app, 'GET /query?x-name=Ann'), /^400/)
  t.equal(await ask(app, 'GET /headers', { headers: { 'x-name': 'Ann' } }), '200 Ann')
  t.match(await ask(app, 'GET /second'), /^500/)
  t.match(errors(app), [/GET \/second/])
})
