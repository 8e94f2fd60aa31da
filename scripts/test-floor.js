// Runs the core's tests on the oldest Fastify that we support.
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { root, run } from './run.js'

const folder = 'packages/core/test'
// The database helper does not touch Fastify.
const files = readdirSync(join(root, folder)).filter((name) => /^(?!database|placeholders).*\.test\.ts$/.test(name))
const preload = `--node-arg=--import=${new URL('floor.js', import.meta.url).href}`

process.exitCode = run('scripts/test.js', [preload, ...files.map((name) => join(folder, name))], { FASTIFY_FLOOR: '1' })
