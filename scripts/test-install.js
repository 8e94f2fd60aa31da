// Runs the install tests, or the given ones, with one scratch folder, in which they share what is slow to make.
import { mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { root, run } from './run.js'

const args = process.argv.slice(2)
const folder = 'test/install'
const files = args.some((arg) => arg.endsWith('.test.ts'))
  ? []
  : readdirSync(join(root, folder)).flatMap((name) => (name.endsWith('.test.ts') ? join(folder, name) : []))

const scratch = mkdtempSync(join(tmpdir(), 'fastify-flight-install-'))
process.exitCode = run('scripts/test.js', ['--timeout=1200', ...files, ...args], { FLIGHT_INSTALL_SCRATCH: scratch })
rmSync(scratch, { recursive: true, force: true })
