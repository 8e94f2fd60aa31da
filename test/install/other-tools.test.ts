// The package under tools other than npm and Node.js: package managers, linters of packages, and a bundler.
import { cpSync, mkdtempSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { buildSync } from 'esbuild'
import t from 'tap'
import { parsePage } from '../support/docs/markdown.js'
import { entryPoints } from '../support/entry-points.js'
import { packages, root } from '../support/repo.js'
import { answers, server } from './programs.js'
import { folder, gitUrl, installedFrom, pinned, run, tarball, write } from './support.js'

const node = process.execPath

// They are no development dependencies, since every install from a git URL would have to fetch them.
const tools = folder('tools', { 'package.json': '{ "private": true }' })
await run(tools, 'npm', 'install', 'yarn@1.22.22', 'pnpm@10.34.10', 'publint@0.3.25', '@arethetypeswrong/cli@0.18.5')
const tool = (name: string): string => join(tools, 'node_modules/.bin', name)

function emptyProject(name: string): string {
  return folder(name, { 'package.json': '{ "private": true }', 'server.mjs': server(entryPoints, 'git') })
}

/** The setting that the manual gives pnpm's users, for this repository. */
async function leaveToBuild(url: string): Promise<string> {
  const { fences } = parsePage(readFileSync(join(root, 'docs/installing.md'), 'utf8'))
  const [commit] = (await run(root, 'git', 'ls-remote', url.replace('git+', ''), 'HEAD')).split('\t')
  const { code } = fences.find(({ info }) => info[0] === 'yaml')!
  return code.replace('git+<repository-url>', url).replace('<commit>', commit!)
}

for (const manager of ['yarn', 'pnpm']) {
  // On Node.js 20, Yarn installs not even Fastify without this.
  const add = manager === 'yarn' ? ['add', '--ignore-engines'] : ['add']

  t.test(`${manager} installs the tarball`, async (t) => {
    const project = emptyProject(manager)
    const name = basename(await tarball())
    cpSync(await tarball(), join(project, name))
    const given = manager === 'yarn' ? `fastify-flight@file:${name}` : `./${name}`
    await run(project, tool(manager), ...add, pinned('fastify'), given)
    t.equal(await run(project, node, 'server.mjs'), answers(entryPoints))
  })

  t.test(`${manager} installs the git URL`, async (t) => {
    const project = emptyProject(manager)
    const url = await gitUrl()
    if (manager === 'pnpm') write(project, { 'pnpm-workspace.yaml': await leaveToBuild(url) })
    await run(project, tool(manager), ...add, pinned('fastify'), url)
    t.equal(await run(project, node, 'server.mjs'), answers(entryPoints))
  })
}

for (const workspace of ['.', ...packages]) {
  t.test(`publint and arethetypeswrong find nothing in the tarball of ${workspace}`, async (t) => {
    t.match(await run(tools, tool('publint'), '--strict', await tarball(workspace)), 'All good')
    t.match(await run(tools, tool('attw'), '--no-definitely-typed', await tarball(workspace)), 'No problems found')
  })
}

for (const format of ['cjs', 'esm'] as const) {
  t.test(`an esbuild bundle in ${format} runs with no node_modules, and no driver`, async (t) => {
    const project = mkdtempSync(join(await installedFrom('tarball'), 'app-'))
    // EJS is in this one project, where the adapter has to be able to find it.
    cpSync(join(project, '../node_modules/fastify-flight'), join(project, 'node_modules/fastify-flight'), {
      recursive: true,
    })
    cpSync(join(root, 'node_modules/ejs'), join(project, 'node_modules/ejs'), { recursive: true })
    const withEjs = {
      ...entryPoints.find(({ specifier }) => specifier.git.endsWith('views'))!,
      serve: `
        require('node:fs').writeFileSync('page.ejs', '<%= 1 + 1 %>')
        await app.register(entry.views, { path: '.', engine: entry.ejs() })
        app.get('/', (request, reply) => reply.render('page'))`,
      answer: '2',
    }
    const entries = [...entryPoints, withEjs]
    write(project, { 'server.mjs': server(entries, 'git') })

    const outfile = join(folder('bundle'), format === 'cjs' ? 'server.cjs' : 'server.mjs')
    // Fastify is CommonJS, so any bundle of it that is an ES module needs this line.
    const js =
      "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);"
    const banner = format === 'esm' ? { js } : {}
    const entry = join(project, 'server.mjs')
    buildSync({ entryPoints: [entry], bundle: true, platform: 'node', format, banner, outfile, logLevel: 'silent' })
    t.equal(await run(join(outfile, '..'), node, outfile), answers(entries))
  })
}

t.test('what a second copy of the package makes works with the first', async (t) => {
  const project = mkdtempSync(join(await installedFrom('tarball'), 'app-'))
  cpSync(join(project, '../node_modules/fastify-flight'), join(project, 'node_modules/second'), { recursive: true })
  write(project, {
    'views/page.eta': "<% layout('frame') %><%~ partial('part') %>",
    'views/part.eta': 'part',
    'views/frame.eta': '[<%~ content %>]',
    'server.mjs': `
      import Fastify from 'fastify'
      import * as first from 'fastify-flight'
      import views from 'fastify-flight/views'
      import * as second from 'second'
      import { eta } from 'second/views'

      const app = Fastify()
      await app.register(first.flight, { ambient: true })
      await app.register(views, { engine: eta() })
      app.flight.get('/html', () => second.html\`<b>\${first.html\`<i>\${'<'}</i>\`}</b>\`)
      app.flight.get('/provide', { middleware: second.provide(() => ({ user: 'Ann' })) }, (ctx) => ctx.get('user'))
      app.flight.get('/ambient', (ctx) => String(second.currentContext() === ctx))
      app.flight.get('/page', (ctx) => ctx.render('page'))
      console.log(first.html === second.html)
      for (const url of ['/html', '/provide', '/ambient', '/page']) {
        const { headers, body } = await app.inject(url)
        console.log(headers['content-type'].split(';')[0], body)
      }`,
  })
  t.strictSame((await run(project, node, 'server.mjs')).trim().split('\n'), [
    'false',
    'text/html <b><i>&lt;</i></b>',
    'text/plain Ann',
    'text/plain true',
    'text/html [part]',
  ])
})
