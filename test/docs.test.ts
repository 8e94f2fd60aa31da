import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { examplesOf } from './support/docs/examples.js'
import { deadLinks } from './support/docs/links.js'
import { runProblems } from './support/docs/run.js'
import { typeProblems } from './support/docs/types.js'
import { filesIn, root, workspaces } from './support/repo.js'

for (const page of ['.', 'docs', ...workspaces].flatMap((folder) => filesIn(folder, '.md'))) {
  const file = join(root, page)
  const examples = examplesOf(readFileSync(file, 'utf8'))

  t.test(`${page} has no dead link`, async (t) => {
    t.strictSame(deadLinks(file), [])
  })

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
