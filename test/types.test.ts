import { join, relative } from 'node:path'
import t from 'tap'
import { filesIn, packages, root } from './support/repo.js'
import { typeCheck } from './support/type-check.js'

for (const path of packages.flatMap((folder) => filesIn(`${folder}/test/types`, '.ts'))) {
  t.test(`${path} compiles`, async (t) => {
    const problems = typeCheck([join(root, path)])
    t.strictSame(
      problems.map(({ file, line, message }) => `${relative(root, file)}:${line} ${message}`),
      [],
    )
  })
}

t.test('a wrong type and a needless @ts-expect-error are both reported', async (t) => {
  const folder = t.testdir({ 'wrong.ts': 'export const a: string = 1\n// @ts-expect-error\nexport const b = 2' })
  t.strictSame(
    typeCheck([join(folder, 'wrong.ts')]).map(({ line }) => line),
    [1, 2],
  )
})
