import { readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { manifest, packages, root } from './support/repo.js'

type CodedError = Error & { code?: string; statusCode?: number }

const page = readFileSync(join(root, 'docs/errors.md'), 'utf8')
const [, ...sections] = page.slice(page.indexOf('\n## Error codes\n')).split('\n### ')

/** The rows of each package's section, as "CODE status". */
const documented = new Map(
  sections.map((section) => [
    section.split('\n', 1)[0]!.replaceAll('`', ''),
    [...section.matchAll(/^\| `(\w+)` +\| (\S*) +\|/gm)].map(([, code, status]) => `${code} ${status}`),
  ]),
)

function isErrorClass(value: unknown): value is new () => CodedError {
  return typeof value === 'function' && value.prototype instanceof Error
}

/** The error classes that a package's `errors.ts` files export, as "CODE status". */
async function definedIn(folder: string): Promise<string[]> {
  const source = join(root, folder, 'src')
  const files = readdirSync(source, { recursive: true, encoding: 'utf8' }).filter(
    (file) => basename(file) === 'errors.ts',
  )
  const modules = await Promise.all(files.map((file) => import(pathToFileURL(join(source, file)).href)))
  const errors = modules.flatMap((exported) => Object.values(exported).filter(isErrorClass)).map((Class) => new Class())
  return [...new Set(errors.map(({ code, statusCode = 500 }) => `${code} ${statusCode}`))]
}

for (const folder of packages) {
  const { name } = manifest(folder)

  t.test(`docs/errors.md has the codes and statuses of ${name}`, async (t) => {
    const defined = await definedIn(folder)
    const rows = documented.get(name) ?? []
    const missing = defined.filter((row) => !rows.includes(row))
    const surplus = rows.filter((row, index) => !defined.includes(row) || rows.indexOf(row) !== index)
    t.strictSame({ missing, surplus }, { missing: [], surplus: [] })
  })
}

t.test('each section of error codes belongs to one package', async (t) => {
  const names = packages.map((folder) => manifest(folder).name)
  const strays = [...documented.keys()].filter((name) => !names.includes(name))
  t.strictSame(strays, [])
  t.equal(documented.size, sections.length)
})
