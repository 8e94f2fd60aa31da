// test/install/new.test.ts installs and runs a project. These are about the folder and the arguments.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { root } from '../../test/support/repo.js'
import { command } from './support/command.js'

t.test('a project has its own name and keys, and its copy of the package', async (t) => {
  const parent = t.testdir({ empty: {} })
  const [first, second] = await Promise.all([
    command(parent, ['new', "deep/Jo's Café"]),
    // As `npm run new` calls it.
    command(root, ['new', '.'], { npm_lifecycle_event: 'new', INIT_CWD: join(parent, 'empty') }),
  ])
  t.match(first.stdout, "cd 'deep/Jo'\\''s Café'\n  npm install")
  t.match(second.stdout, 'Next:\n\n  npm install')

  const project = join(parent, "deep/Jo's Café")
  const read = (path: string) => readFileSync(join(project, path), 'utf8')
  const { name, dependencies } = JSON.parse(read('package.json'))
  t.equal(name, 'jo-s-cafe')
  t.ok(existsSync(join(project, dependencies['fastify-flight'].replace('file:', ''))))
  t.notMatch(read('package.json') + read('src/app.ts') + read('src/types.ts'), '@fastify-flight')

  const keys = (read('.env') + readFileSync(join(parent, 'empty/.env'), 'utf8')).match(/=[\w-]{43}$/gm)
  t.equal(new Set(keys).size, 4)
  t.equal(statSync(join(project, '.env')).mode & 0o077, 0)
  t.match(read('.gitignore'), /^\.env$/m)
})

t.test('a folder that is not empty is left as it is', async (t) => {
  const parent = t.testdir({ taken: { '.env': 'mine' } })
  t.match(await command(parent, ['new', 'taken']), { status: 1, stderr: 'is not empty: it has ".env"' })
  t.match(await command(parent, ['new', 'taken/.env']), { status: 1, stderr: 'is a file' })
  t.strictSame(readdirSync(join(parent, 'taken')), ['.env'])
  t.equal(readFileSync(join(parent, 'taken/.env'), 'utf8'), 'mine')
})

t.test('a failure leaves no folder behind', async (t) => {
  const parent = t.testdir()
  t.match(await command(parent, ['new', 'app'], { PATH: parent }), { status: 1, stderr: 'Put npm on your PATH' })
  t.strictSame(readdirSync(parent), [])
})

t.test('wrong arguments get an error that names the fix, with no stack', async (t) => {
  const parent = t.testdir()
  for (const [args, fix] of [
    [[], 'Give a command'],
    [['make'], 'There is no command "make"'],
    [['new'], 'as in "fastify-flight new my-app"'],
    [['new', 'my', 'app'], "quote it: 'my app'"],
    [['new', 'app', '--force'], '"fastify-flight new --help" lists the options'],
  ] as [string[], string][]) {
    const { status, stderr } = await command(parent, args)
    t.equal(status, 1)
    t.match(stderr, fix)
    t.notMatch(stderr, '    at ')
  }
  t.strictSame(readdirSync(parent), [])
})

t.test('there is help for each command', async (t) => {
  for (const args of [[], ['new'], ['routes']])
    t.match(await command(root, [...args, '--help']), { status: 0, stdout: `Usage: fastify-flight ${args.join('')}` })
})
