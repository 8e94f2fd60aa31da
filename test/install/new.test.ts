import { once } from 'node:events'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { request } from 'node:http'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { setTimeout } from 'node:timers/promises'
import t from 'tap'
import { parsePage } from '../support/docs/markdown.js'
import { root } from '../support/repo.js'
import { newProject, serve } from './project.js'
import { run } from './support.js'

function edit(file: string, before: string, after: string): void {
  writeFileSync(file, readFileSync(file, 'utf8').replace(before, after))
}

for (const source of ['tarball', 'git'] as const) {
  t.test(`a project that the command from a ${source} makes`, async (t) => {
    const project = await newProject(source, 'My café')

    t.test('passes its tests and its type check', async (t) => {
      t.match(await run(project, 'npm', 'test'), /pass 2\n.*fail 0\n/)
      await run(project, 'npm', 'run', 'typecheck')
    })

    t.test('lists its routes as the manual shows', async (t) => {
      const { fences } = parsePage(readFileSync(join(root, 'docs/cli.md'), 'utf8'))
      const printed = await run(project, 'npm', 'run', '--silent', 'routes')
      const shown = fences.find(({ info }) => info[0] === 'console')!.code
      // The line in another package moves with its version.
      const [found, wanted] = [`$ npm run --silent routes\n${printed}`, shown].map((text) =>
        text.replace(/js:\d+/, 'js'),
      )
      t.equal(found, wanted)
    })

    t.test('builds and starts, and finishes an open request when it is stopped', async (t) => {
      await run(project, 'npm', 'run', 'build')
      const server = await serve(t, project, 'start')
      t.match(await server.eventually('/', 'visit 1 '), '<title>Notes</title>')

      const headers = { 'content-type': 'application/json', expect: '100-continue' }
      const open = request(`${server.url}/api/notes`, { method: 'POST', headers })
      await once(open, 'continue')
      const stopped = server.stop('SIGTERM')
      while (
        await fetch(server.url).then(
          ({ ok }) => ok,
          () => false,
        )
      )
        await setTimeout(50)
      open.end('{"text":"Last"}')
      const [response] = await once(open, 'response')
      t.strictSame(await json(response), { id: 1, text: 'Last' })

      await stopped
      t.notOk(existsSync(join(project, 'var/app.db-wal')), 'the database was closed')
    })

    t.test('shows an edited route and an edited template under dev', async (t) => {
      const server = await serve(t, project, 'dev')
      await server.eventually('/', 'This is visit')

      edit(join(project, 'views/home.eta'), 'This is visit', 'Here is visit')
      t.notMatch(await server.eventually('/', 'Here is visit'), 'This is visit')

      edit(join(project, 'src/pages.ts'), "title: 'Notes'", "title: 'Jottings'")
      t.notMatch(await server.eventually('/', '<title>Jottings</title>'), '<h1>Notes')
    })
  })
}
