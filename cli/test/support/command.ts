import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { root } from '../../../test/support/repo.js'

/** Runs the command, without tap's loaders. */
export function command(cwd: string, args: string[], env: NodeJS.ProcessEnv = {}) {
  const options = { cwd, env: { ...process.env, NODE_OPTIONS: '', ...env } }
  return new Promise<{ status: unknown; stdout: string; stderr: string }>((resolve) => {
    execFile(process.execPath, [join(root, 'cli/bin.js'), ...args], options, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, stdout, stderr }),
    )
  })
}
