import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { examplesOf } from './support/docs/examples.js'
import { deadLinks } from './support/docs/links.js'
import { scopedNames } from './support/docs/names.js'
import { referenceProblems } from './support/docs/reference.js'
import { runProblems } from './support/docs/run.js'
import { typeProblems } from './support/docs/types.js'
import { root } from './support/repo.js'

const block = (...lines) => ['```ts', ...lines, '```', ''].join('\n')
const run = (t, page) => runProblems(examplesOf(page)[0], t.testdir())

t.test('a wrong status, header or body is reported at its line', async (t) => {
  const page = block(
    `app.post('/echo', (req, reply) => reply.header('x-b', req.headers['x-b']).send(req.body))`,
    '// POST /echo [X-A: 1, X-B: 2] << ["a"] → 200 [X-B: 2] ["a"]',
    '// POST /echo [X-A: 1] [X-B: 2] << ["a"] → 201 [X-B: 3] ["b"]',
  )
  t.strictSame(await run(t, page), [
    'line 4: the status is 200, not 201',
    'line 4: x-b is 2, not 3',
    'line 4: the body is ["a"], not ["b"]',
  ])
})

t.test('a wrong value, a missing error and a claim that never runs are reported', async (t) => {
  const page = block(
    'const list = [1] // → [1]',
    `list.length // → '1'`,
    'list.join()',
    `// → '2'`,
    `new URL('') // → throws ERR_INVALID_URL`,
    `new URL('') // → throws something else`,
    'list.join() // → throws ERR_INVALID_URL',
    'function unused() {',
    '  list.length // → 1',
    '}',
  )
  t.strictSame(await run(t, page), [
    `line 3: the value is 1, not '1'`,
    `line 5: the value is '1', not '2'`,
    'line 7: it throws "Invalid URL"',
    'line 8: nothing was thrown',
    'line 10: this statement never ran',
  ])
})

t.test('an arrow that fits no form is reported, not ignored', async (t) => {
  t.match(await run(t, block('// GET / → OK')), [/^line 2: .* is neither a request nor/])
})

t.test('a block that throws is reported', async (t) => {
  t.strictSame(await run(t, block(`throw new Error('no')`)), ['line 2: the block throws Error: no'])
})

t.test('a block with its own Fastify gets no prelude and no fixed port', async (t) => {
  const page = block(
    `import Fastify from 'fastify'`,
    'const app = Fastify()',
    'const url = await app.listen({ port: 3000 })',
    `url.endsWith(':3000') // → false`,
    `app.hasDecorator('flight') // → false`,
  )
  t.strictSame(await run(t, page), [])
})

t.test('a page can add to the prelude', async (t) => {
  t.strictSame(await run(t, `<!-- prelude\nconst answer = 42\n-->\n${block('answer // → 42')}`), [])
})

t.test('type errors and clashing augmentations are reported', async (t) => {
  const augment = (member) => block(`declare module 'fastify' { interface FastifyInstance { ${member} } }`)
  const page = block('const a: string = 1') + augment('f(): 1') + augment('f(): 1') + augment('f(): 2')
  t.strictSame(typeProblems(examplesOf(page), t.testdir()), [
    `line 2: Type 'number' is not assignable to type 'string'.`,
    'line 11: FastifyInstance.f differs from the block at line 5',
  ])
})

t.test('links to a missing file or heading are dead', async (t) => {
  const folder = t.testdir({
    'a.md': '# Top\n[a](#top) [b](b.md#use-geturl-1) `[c](code.md)` [d](gone.md) [e](b.md#gone) [f](#gone)',
    'b.md': '## Use `getUrl()`\n## Use `getUrl()`\n```sh\n# gone\n```\n',
  })
  t.strictSame(deadLinks(join(folder, 'a.md')), ['gone.md', 'b.md#gone', '#gone'])
})

t.test('the name of a single package is reported, in code and in prose, but not as a heading', async (t) => {
  const page = [
    '### `@fastify-flight/jwt`',
    'Import `@fastify-flight/core/db`.',
    block(`import 'fastify-flight/views'`, `declare module '@fastify-flight/session' {}`),
  ].join('\n')
  t.strictSame(scopedNames(page), [
    'line 2: write fastify-flight/db, not @fastify-flight/core/db',
    'line 5: write fastify-flight/session, not @fastify-flight/session',
  ])
})

t.test('a member that the reference leaves out, or invents, is reported with its section', async (t) => {
  const page = readFileSync(join(root, 'docs', 'reference.md'), 'utf8')
    .replace(/^\| `unregister\(.*\n/m, '')
    .replace('| `clearBody()`', '| `dropBody()`')
  const problems = referenceProblems(page, t.testdir())
  t.match(problems, [
    /^"The engine" leaves out a member: .*'unregister'/s,
    /^"`ctx.response`" leaves out a member: .*'clearBody'/s,
    /^"`ctx.response`" lists 'dropBody', which does not exist/,
  ])
  t.equal(problems.length, 3)
})
