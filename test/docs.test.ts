import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { examplesOf } from './support/docs/examples.js'
import { deadLinks } from './support/docs/links.js'
import { scopedNames } from './support/docs/names.js'
import { referenceProblems } from './support/docs/reference.js'
import { runProblems } from './support/docs/run.js'
import { typeProblems } from './support/docs/types.js'
import { filesIn, packages, root, workspaces } from './support/repo.js'

/** These are about installing one package alone, which then goes by its own name. */
const SINGLE_PACKAGE_PAGES = [join('docs', 'installing.md'), ...packages.map((folder) => join(folder, 'README.md'))]

for (const page of ['.', 'docs', ...workspaces].flatMap((folder) => filesIn(folder, '.md'))) {
  const file = join(root, page)
  const text = readFileSync(file, 'utf8')
  const examples = examplesOf(text)

  t.test(`${page} has no dead link`, async (t) => {
    t.strictSame(deadLinks(file), [])
  })

  if (!SINGLE_PACKAGE_PAGES.includes(page)) {
    t.test(`${page} uses the names that the README installs`, async (t) => {
      t.strictSame(scopedNames(text), [])
    })
  }

  if (examples.length === 0) continue

  t.test(`the examples of ${page} type-check`, async (t) => {
    t.strictSame(typeProblems(examples, t.testdir()), [])
  })

  for (const example of examples.filter(({ runs }) => runs)) {
    t.test(`${page}:${example.line} does what it says`, async (t) => {
      t.capture(console, 'log')
      t.strictSame(await runProblems(example, t.testdir()), [])
    })
  }
}

t.test('the reference lists every public member, and no other', async (t) => {
  t.strictSame(referenceProblems(readFileSync(join(root, 'docs', 'reference.md'), 'utf8'), t.testdir()), [])
})
