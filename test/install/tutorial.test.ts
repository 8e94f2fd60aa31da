// Follows docs/tutorial.md block by block, in a project outside the checkout.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t, { type Test } from 'tap'
import { fileOf, parsePage } from '../support/docs/markdown.js'
import { root } from '../support/repo.js'
import { newProject, serve } from './project.js'
import { run, write } from './support.js'

const { fences, prose } = parsePage(readFileSync(join(root, 'docs/tutorial.md'), 'utf8'))
const [opening, ...steps] = fences

/** Each part of a change must fit exactly one place, or a reader could not follow it. */
function changed(text: string, diff: string): string {
  return diff.split('…\n').reduce((current, hunk) => {
    const without = (sign: string) => hunk.replace(/^(.)(.*\n)/gm, (_, first, rest) => (first === sign ? '' : rest))
    const around = current.split(without('+'))
    if (around.length !== 2) throw new Error(`This fits ${around.length - 1} places:\n${hunk}`)
    return around.join(without('-'))
  }, text)
}

async function runCommands(t: Test, project: string, commands: string): Promise<void> {
  for (const command of commands.trim().split('\n')) {
    if (command !== 'npm start') await t.resolves(run(project, 'sh', '-c', command), command)
    else t.match(await (await serve(t, project, 'start')).eventually('/', 'Log in'), 'Sign up', command)
  }
}

async function compareOutput(t: Test, project: string, transcript: string): Promise<void> {
  const [, command = '', expected = ''] = /^\$ (.*)\n([^]*)/.exec(transcript)!
  const port = command.includes(':3000') && (await serve(t, project, 'dev')).port
  const printed = await run(project, 'sh', '-c', command.replace(':3000', `:${port}`))
  t.equal(printed.trimEnd(), expected.trimEnd())
}

t.test('the tutorial', async (t) => {
  // The git URL takes a minute, and new.test.ts has tried it.
  t.equal(opening!.code, 'npx git+<repository-url> new notebook\ncd notebook\nnpm install\nnpm run dev\n')
  const project = await newProject('tarball', 'notebook')

  for (const step of steps) {
    const { info, code, line } = step
    const file = fileOf(step)
    await t.test(`line ${line}: ${file ?? code.split('\n')[0]}`, async (t) => {
      if (info[0] === 'sh') return runCommands(t, project, code)
      if (info[0] === 'console') return compareOutput(t, project, code)

      // A rendered page does not show what follows the backticks.
      t.match(prose.split('\n')[line - 4], `\`${file}\``, 'the sentence above the block names its file')
      write(project, { [file!]: info[0] === 'diff' ? changed(readFileSync(join(project, file!), 'utf8'), code) : code })
    })
  }
})
