// Joins what tsc has written for a package into one file for each entry point, and adds the files that `require` loads.
// The arguments are the packages' folders. Without any, it is the current folder.
//
// Node.js reads each ES module through a file handle. After a hundred of those, V8 has tuned the code that handles share
// with sockets and requests to the wrong objects, and every request of the server takes about 3% longer.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, isAbsolute, join, resolve } from 'node:path'
import { rollup } from 'rollup'

/** @typedef {{ default: string, require: { types: string, default: string } }} EntryPoint */

for (const folder of process.argv.length > 2 ? process.argv.slice(2) : ['.']) await bundlePackage(resolve(folder))

/** @param {string} folder */
async function bundlePackage(folder) {
  /** @type {{ exports: Record<string, string | EntryPoint> }} */
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  const entries = Object.values(manifest.exports).filter((entry) => typeof entry !== 'string')

  // All are read before any is overwritten.
  const bundles = await Promise.all(
    entries.map(async (entry) => ({ entry, bundle: await read(join(folder, entry.default)) })),
  )
  for (const { entry, bundle } of bundles) {
    const { output } = await bundle.write({ file: join(folder, entry.default), inlineDynamicImports: true })
    writeCommonJs(folder, entry, output[0].exports)
  }

  const kept = entries.map((entry) => join(folder, entry.default))
  for (const name of readdirSync(join(folder, 'dist'), { recursive: true, encoding: 'utf8' })) {
    const file = join(folder, 'dist', name)
    if (file.endsWith('.js') && !kept.includes(file)) rmSync(file)
  }
}

/** @param {string} input */
function read(input) {
  return rollup({
    input,
    external: (id) => !id.startsWith('.') && !isAbsolute(id),
    treeshake: false,
    onwarn({ message }) {
      throw new Error(message)
    },
  })
}

/**
 * Both files only point at the ES module, so `import` and `require` share one copy of each class and each interface.
 *
 * @param {string} folder
 * @param {EntryPoint} entry
 * @param {string[]} names What the entry point exports.
 */
function writeCommonJs(folder, entry, names) {
  const module = `'./${basename(entry.default)}'`
  // Each name is spelt out, so that tools which only read the file can tell what it exports.
  const code = [
    `const loaded = require(${module})`,
    "Object.defineProperty(exports, '__esModule', { value: true })",
    ...names.map((name) => `exports.${name} = loaded.${name}`),
  ]
  writeFileSync(join(folder, entry.require.default), `${code.join('\n')}\n`)

  const note = '// @ts-ignore Under "module": "node16", TypeScript does not know that Node.js can require an ES module.'
  const exported = names.includes('default') ? ['*', '{ default }'] : ['*']
  const types = exported.map((clause) => `${note}\nexport ${clause} from ${module}\n`)
  writeFileSync(join(folder, entry.require.types), types.join(''))
}
