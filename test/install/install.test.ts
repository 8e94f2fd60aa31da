import { spawnSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { entryPoints } from '../support/entry-points.js'
import { manifest, packages, root } from '../support/repo.js'

// Outside the checkout, so that nothing can resolve through its node_modules.
const scratch = mkdtempSync(join(tmpdir(), 'fastify-flight-install-'))
t.teardown(() => rmSync(scratch, { recursive: true, force: true }))

function run(cwd, command, ...args) {
  // tap puts its loaders in NODE_OPTIONS, and a user has none.
  const env = { ...process.env, NODE_OPTIONS: '', npm_config_prefer_offline: 'true' }
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, env, encoding: 'utf8' })
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${error ?? stdout + stderr}`)
  return stdout
}

function folder(name) {
  mkdirSync(join(scratch, name))
  return join(scratch, name)
}

function packTarballs() {
  const packed = folder('packed')
  run(root, 'npm', 'pack', `--pack-destination=${packed}`, ...packages.map((path) => `--workspace=${path}`))
  return readdirSync(packed).map((name) => join(packed, name))
}

// A repository of its own, so that changes not yet committed are tested too.
function commitWorkTree() {
  const repository = folder('repository')
  for (const file of run(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0')) {
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(repository, file))
  }
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false']
  run(repository, 'git', 'init')
  run(repository, 'git', 'add', '.')
  run(repository, 'git', ...identity, 'commit', '--message=Snapshot')
  return [`git+${pathToFileURL(repository).href}`]
}

const sources = [
  { source: 'tarballs', make: packTarballs, installs: packages },
  { source: 'git', make: commitWorkTree, installs: ['.'] },
]

const loaders = [
  { loader: 'import', extension: 'mjs', load: (name, specifier) => `import * as ${name} from '${specifier}'` },
  { loader: 'require', extension: 'cjs', load: (name, specifier) => `const ${name} = require('${specifier}')` },
]

const server = (load, specifier, serve) => `
  ${load('assert', 'node:assert')}
  ${load('fastify', 'fastify')}
  ${load('entry', specifier)}
  async function main() {
    const app = fastify.default()
    ${serve}
    const response = await fetch(await app.listen({ host: '127.0.0.1', port: 0 }))
    process.stdout.write(response.status + ' ' + (await response.text()))
    await app.close()
  }
  main()`

const { devDependencies, exports } = manifest('.')
const tools = ['fastify', 'typescript', '@types/node'].map((name) => `${name}@${devDependencies[name]}`)

t.test('every entry point has a row in the table', async (t) => {
  t.strictSame(
    entryPoints.map(({ specifier }) => specifier.git.replace('fastify-flight', '.')).sort(),
    Object.keys(exports)
      .filter((subpath) => subpath !== './package.json')
      .sort(),
  )
})

for (const { source, make, installs } of sources) {
  t.test(`installed from ${source}`, async (t) => {
    const project = folder(source)
    writeFileSync(join(project, 'package.json'), '{ "private": true }')
    run(project, 'npm', 'install', '--no-audit', '--no-fund', ...make(), ...tools)

    for (const { name } of installs.map(manifest)) {
      t.test(`${name} carries the licence, and neither source nor tests`, async (t) => {
        const files = readdirSync(join(project, 'node_modules', name), { recursive: true, encoding: 'utf8' })
        t.ok(files.includes('LICENSE'))
        t.strictSame(
          files.filter((file) => /^(packages\/[^/]+\/)?(src|test)$/.test(file)),
          [],
        )
      })
    }

    for (const entry of entryPoints) {
      const specifier = entry.specifier[source]

      for (const { loader, extension, load } of loaders) {
        t.test(`${specifier} serves a route through ${loader}`, async (t) => {
          writeFileSync(join(project, `server.${extension}`), server(load, specifier, entry.serve))
          t.equal(run(project, process.execPath, `server.${extension}`), `200 ${entry.answer}`)
        })

        t.test(`${specifier} type-checks through ${loader}`, async (t) => {
          const file = `types.${extension.replace('js', 'ts')}`
          writeFileSync(join(project, file), entry.types(specifier))
          // Without skipLibCheck, so that our declarations are checked too.
          const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--types', 'node']
          t.equal(run(project, process.execPath, 'node_modules/typescript/bin/tsc', ...flags, file), '')
        })
      }
    }
  })
}
