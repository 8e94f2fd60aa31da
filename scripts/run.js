import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('..', import.meta.url))

/**
 * Runs a Node.js script in the repository's root and returns its exit code.
 * Starting tools this way needs no shell, and keeps them on the Node.js version under test.
 *
 * @param {string} script
 * @param {string[]} args
 * @param {NodeJS.ProcessEnv} [env]
 * @returns {number}
 */
export function run(script, args, env = {}) {
  const { status, error } = spawnSync(process.execPath, [script, ...args], {
    cwd: root,
    stdio: 'inherit',
    env: { ...process.env, ...env },
  })
  if (error) throw error
  return status ?? 1
}

/**
 * Runs the npm that started this script, and returns its exit code. Its `prepare` builds nothing: the caller does.
 *
 * @param {string[]} args
 * @returns {number}
 */
export function runNpm(args) {
  const npm = process.env.npm_execpath
  if (!npm) throw new Error(`Could not run "npm ${args[0]}". Start this script with "npm run".`)
  return run(npm, args, { FLIGHT_SKIP_PREPARE: '1' })
}
