import { mkdtempSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { entryPoints } from '../support/entry-points.js'
import { manifest, packages, root } from '../support/repo.js'
import { answers, loaders, server, type Naming } from './programs.js'
import { folder, installedFrom, pinned, run, tarball, write } from './support.js'

const node = process.execPath
const tsc = join(root, 'node_modules/typescript/bin/tsc')

function filesOf(path: string): string[] {
  const names = readdirSync(path, { recursive: true, encoding: 'utf8' })
  return names.filter((name) => !name.startsWith('node_modules') && statSync(join(path, name)).isFile()).sort()
}

async function installSinglePackages(): Promise<string> {
  const project = folder('single', { 'package.json': '{ "private": true }' })
  const tarballs = await Promise.all(packages.map((path) => tarball(path)))
  await run(project, 'npm', 'install', pinned('fastify'), pinned('@types/node'), ...tarballs)
  return project
}

t.test('every entry point has a row in the table', async (t) => {
  t.strictSame(
    entryPoints.map(({ specifier }) => specifier.git.replace('fastify-flight', '.')).sort(),
    Object.keys(manifest('.').exports)
      .filter((subpath) => subpath !== './package.json')
      .sort(),
  )
})

const typeScriptProjects = [
  { kind: 'an ES module', extension: 'mts', flags: ['--module', 'nodenext'] },
  // The strictest of the settings for a .cts file: it does not let CommonJS import an ES module.
  { kind: 'a .cts file', extension: 'cts', flags: ['--module', 'node16'] },
  {
    kind: 'CommonJS under node10',
    extension: 'ts',
    flags: ['--module', 'commonjs', '--moduleResolution', 'node10', '--ignoreDeprecations', '6.0'],
  },
]

const sources: { source: string; naming: Naming; install: () => Promise<string>; installs: string[] }[] = [
  { source: 'the root package', naming: 'git', install: () => installedFrom('tarball'), installs: ['.'] },
  { source: 'the single packages', naming: 'tarballs', install: installSinglePackages, installs: packages },
]

for (const { source, naming, install, installs } of sources) {
  t.test(`${source}, from tarballs`, async (t) => {
    const installed = await install()
    const project = mkdtempSync(join(installed, 'app-'))

    for (const { name } of installs.map(manifest)) {
      t.test(`${name} carries the licence, and neither source nor tests`, async (t) => {
        const files = filesOf(join(installed, 'node_modules', name))
        t.ok(files.includes('LICENSE'))
        t.strictSame(
          files.filter((file) => /^(packages\/[^/]+\/|cli\/)?(src|test)\//.test(file)),
          [],
        )
      })
    }

    for (const entry of entryPoints) {
      for (const how of loaders) {
        t.test(`${entry.specifier[naming]} serves a route through ${how.loader}`, async (t) => {
          write(project, { [`server.${how.extension}`]: server([entry], naming, how) })
          t.equal(await run(project, node, `server.${how.extension}`), answers([entry]))
        })
      }
    }

    t.test('import and require give the very same values', async (t) => {
      const specifiers = entryPoints.map(({ specifier }) => specifier[naming])
      write(project, {
        'same.cjs': `
          ${JSON.stringify(specifiers)}.reduce(async (before, specifier) => {
            await before
            const required = require(specifier)
            const imported = Object.entries(await import(specifier))
            console.log(specifier, imported.length > 0 && imported.every(([name, value]) => required[name] === value))
          }, undefined)`,
      })
      t.equal(await run(project, node, 'same.cjs'), specifiers.map((specifier) => `${specifier} true\n`).join(''))
    })

    for (const { kind, extension, flags } of typeScriptProjects) {
      t.test(`TypeScript compiles ${kind}, with augmentations, and it runs`, async (t) => {
        const typed = entryPoints.map(({ types, specifier }, index) => [
          `types${index}.${extension}`,
          types(specifier[naming]),
        ])
        // What the servers do is not typed, but TypeScript turns their imports into what Node.js then runs.
        const files = Object.fromEntries([
          ...typed,
          [`compiled.${extension}`, `// @ts-nocheck${server(entryPoints, naming)}`],
        ])
        write(project, files)
        // Without skipLibCheck, so that our declarations are checked too.
        const strict = ['--strict', '--target', 'es2022', '--lib', 'es2023', '--types', 'node']
        t.equal(await run(project, node, tsc, ...strict, ...flags, ...Object.keys(files)), '')
        t.equal(await run(project, node, `compiled.${extension.replace('ts', 'js')}`), answers(entryPoints))
      })
    }
  })
}

t.test('the root package, from a git URL', async (t) => {
  const [fromGit, fromTarball] = [await installedFrom('git'), await installedFrom('tarball')]

  // The two are compiled in different ways. Being equal, they need not be tested twice.
  t.test('has the files of the tarball, byte for byte', async (t) => {
    const [ours, theirs] = [fromGit, fromTarball].map((project) => join(project, 'node_modules/fastify-flight'))
    t.strictSame(filesOf(ours!), filesOf(theirs!))
    t.strictSame(
      filesOf(ours!).filter((file) => !readFileSync(join(ours!, file)).equals(readFileSync(join(theirs!, file)))),
      [],
    )
  })

  for (const how of loaders) {
    t.test(`serves every entry point through ${how.loader}`, async (t) => {
      const project = mkdtempSync(join(fromGit, 'app-'))
      write(project, { [`server.${how.extension}`]: server(entryPoints, 'git', how) })
      t.equal(await run(project, node, `server.${how.extension}`), answers(entryPoints))
    })
  }
})
