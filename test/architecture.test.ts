import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, normalize } from 'node:path'
import t from 'tap'
import { root } from './support/repo.js'

/** A folder takes values only from itself and the rows above it. The empty name is the files beside the folders. */
const ROWS = [
  ['base'],
  ['db', 'pattern', 'input', 'extension'],
  ['fastify'],
  ['http'],
  ['schema'],
  ['routing'],
  ['exchange'],
  ['context'],
  ['dispatch'],
  ['api'],
  [''],
]
const PUBLIC_TYPES = ['api', 'context']

const source = join(root, 'packages/core/src')
const files = readdirSync(source, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.ts'))
const textOf = (file) => readFileSync(join(source, file), 'utf8')
const folderOf = (file) => (file.includes('/') ? file.split('/')[0] : '')
const rowOf = (file) => ROWS.findIndex((row) => row.includes(folderOf(file)))

const imports = files.flatMap((from) =>
  [...textOf(from).matchAll(/^(?:import|export) (type )?[^;=']*?from '(\.[^']+)\.js'/gm)].map(([, type, path]) => ({
    from,
    to: `${normalize(join(dirname(from), path!))}.ts`,
    onlyTypes: type !== undefined,
  })),
)

t.test("the core's folders take values only from those above them", async (t) => {
  t.ok(imports.length > 400)
  t.strictSame(
    files.filter((file) => rowOf(file) === -1),
    [],
  )
  const wrong = imports.filter(
    ({ from, to, onlyTypes }) => !onlyTypes && folderOf(from) !== folderOf(to) && rowOf(to) >= rowOf(from),
  )
  t.strictSame(wrong, [])
})

t.test('only the public types refer to each other in a circle', async (t) => {
  function leadsBack(start) {
    const reached = new Set(imports.filter(({ from }) => from === start).map(({ to }) => to))
    for (const file of reached) for (const { from, to } of imports) if (from === file) reached.add(to)
    return reached.has(start)
  }
  t.strictSame(
    files.filter((file) => !PUBLIC_TYPES.includes(folderOf(file)) && folderOf(file) !== 'db' && leadsBack(file)),
    [],
  )
})

t.test("only fastify/ looks inside Fastify's private objects", async (t) => {
  const outside = files.filter((file) => !['fastify', 'db'].includes(folderOf(file)))
  const inside = /private-fields\.js|fastify\.context\b|\.store\b|_parserOptions|\.contentTypeParser|\.constrainer/
  t.strictSame(
    outside.filter((file) => inside.test(textOf(file))),
    [],
  )
  t.match(textOf('fastify/route.ts'), inside)
})
