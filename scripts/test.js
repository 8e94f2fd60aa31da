// Builds, runs tap with the given files and flags, and ends on the line "N passed, N failed".
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve, sep } from 'node:path'
import { countTests } from './count.js'
import { root, run } from './run.js'
import { workspaces } from './workspaces.js'

const args = process.argv.slice(2)
const files = args.map((arg) => resolve(root, arg)).filter((path) => existsSync(path))

// A run of chosen files need not wait for the examples and the benchmarks to compile.
const needed = workspaces.filter(
  (folder) =>
    files.length === 0 ||
    folder.startsWith('packages/') ||
    files.some((file) => (file + sep).startsWith(join(root, folder) + sep)),
)
const built = run('scripts/turbo.js', ['build', ...needed.map((folder) => `--filter=./${folder}`)])
if (built !== 0) process.exit(built)

const folder = mkdtempSync(join(tmpdir(), 'fastify-flight-tap-'))
const output = join(folder, 'results.tap')
// The default reporter redraws a live display, which fills a log with escape codes.
const reporter = process.stdout.isTTY ? 'base' : 'min'
const status = run('node_modules/tap/dist/esm/run.mjs', [`--reporter=${reporter}`, `--output-file=${output}`, ...args])
const tap = existsSync(output) ? readFileSync(output, 'utf8') : ''
const counts = countTests(tap)
rmSync(folder, { recursive: true })

// The reporter leaves its last line open, and the counts need one to themselves.
console.log()
// The reporter can end without printing its failures.
for (const line of tap.match(/^ *not ok .*/gm) ?? []) console.log(line)
if (process.env.CI === 'true' && counts.skipped > 0) {
  console.error(`${counts.skipped} skipped. Under CI=true every test must run, so these count as failed.`)
  counts.failed += counts.skipped
  counts.skipped = 0
}

console.log(`${counts.passed} passed, ${counts.failed} failed${counts.skipped ? `, ${counts.skipped} skipped` : ''}`)
process.exitCode = status === 0 && counts.failed === 0 && counts.passed > 0 ? 0 : 1
