import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { root } from '../../../test/support/repo.js'

/** Runs the command, without tap's loaders. */
export function command(cwd: string, args: string[], env: NodeJS.ProcessEnv = {}) {
  const line = [process.execPath, join(root, 'cli/bin.js'), ...args]
  const options = { cwd, env: { ...process.env, ...env } }
  return new Promise<{ status: unknown; stdout: string; stderr: string }>((resolve) => {
    execFile('/usr/bin/env', ['-u', 'NODE_OPTIONS', ...line], options, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, stdout, stderr }),
    )
  })
}
