import { readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import t from 'tap'
import { manifest, packages, root } from './support/repo.js'

// A git URL installs the root package alone, so the root must stand in for all the others.
const whole = manifest('.')

for (const folder of packages) {
  const part = manifest(folder)

  t.test(`the root has the version, dependencies and peers of ${part.name}`, async (t) => {
    t.equal(whole.version, part.version)
    for (const field of ['dependencies', 'peerDependencies'] as const) {
      for (const [name, range] of Object.entries(part[field] ?? {})) {
        const sibling = packages.find((other) => manifest(other).name === name)
        if (sibling) t.equal(whole.dependencies?.[name], `file:${sibling}`, name)
        else t.equal(whole[field]?.[name], range, name)
      }
    }
  })

  t.test(`the root exports every entry point of ${part.name}`, async (t) => {
    const prefix = basename(folder) === 'core' ? '.' : `./${basename(folder)}`
    for (const [subpath, target] of Object.entries(part.exports)) {
      if (subpath === './package.json') continue
      const moved = JSON.parse(JSON.stringify(target).replaceAll('"./', `"./${folder}/`))
      t.strictSame(whole.exports[prefix + subpath.slice(1)], moved, subpath)
    }
  })

  t.test(`${part.name} has a copy of the licence`, async (t) => {
    t.equal(readFileSync(join(root, folder, 'LICENSE'), 'utf8'), readFileSync(join(root, 'LICENSE'), 'utf8'))
  })
}

t.test('the root depends on nothing that no package needs', async (t) => {
  const needed = packages
    .map(manifest)
    .flatMap((part) => Object.keys({ ...part.dependencies, ...part.peerDependencies }))
  t.strictSame(
    Object.keys(whole.dependencies ?? {}).filter((name) => !needed.includes(name)),
    [],
  )
})
