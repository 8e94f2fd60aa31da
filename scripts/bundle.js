// Joins what tsc has written for the package in the current folder into one file for each entry point.
//
// Node.js reads each ES module through a file handle. After a hundred of those, V8 has tuned the code that handles share
// with sockets and requests to the wrong objects, and every request of the server takes about 3% longer.
import { readdirSync, readFileSync, rmSync } from 'node:fs'
import { isAbsolute, join, normalize } from 'node:path'
import { rollup } from 'rollup'

/** @type {{ exports: Record<string, string | { default: string }> }} */
const manifest = JSON.parse(readFileSync('package.json', 'utf8'))
const entries = Object.values(manifest.exports).flatMap((entry) =>
  typeof entry === 'string' ? [] : normalize(entry.default),
)

// All are read before any is overwritten.
const bundles = await Promise.all(
  entries.map((input) =>
    rollup({
      input,
      external: (id) => !id.startsWith('.') && !isAbsolute(id),
      treeshake: false,
      onwarn({ message }) {
        throw new Error(message)
      },
    }),
  ),
)
await Promise.all(bundles.map((bundle, index) => bundle.write({ file: entries[index], inlineDynamicImports: true })))

for (const file of readdirSync('dist', { recursive: true, encoding: 'utf8' })) {
  if (file.endsWith('.js') && !entries.includes(join('dist', file))) rmSync(join('dist', file))
}
