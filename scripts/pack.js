// Builds, and writes the tarball of the root package and of each single package into the given folder, or release/.
import { mkdirSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { root, run, runNpm } from './run.js'
import { packages, shipped } from './shipped.js'

const [given, ...surplus] = process.argv.slice(2)
if (surplus.length > 0 || given?.startsWith('-')) {
  console.error('Usage: npm run pack [-- <folder>]')
  process.exit(1)
}
// npm runs a script in the root, and INIT_CWD is where the command was typed.
const destination = given === undefined ? join(root, 'release') : resolve(process.env.INIT_CWD ?? '.', given)

const built = run('scripts/turbo.js', ['build', ...shipped.map((folder) => `--filter=./${folder}`)])
if (built !== 0) process.exit(built)

mkdirSync(destination, { recursive: true })
const folders = ['.', ...packages].map((folder) => join(root, folder))
process.exitCode = runNpm([
  'pack',
  '--ignore-scripts',
  '--loglevel=warn',
  '--pack-destination',
  destination,
  ...folders,
])
if (process.exitCode === 0) console.log(`The tarballs are in ${destination}`)
