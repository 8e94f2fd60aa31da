// Neither tsc nor a restore from turbo's cache removes the output of a deleted source file, so it would be packed.
import { existsSync, readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './run.js'
import { workspaces } from './workspaces.js'

for (const workspace of workspaces) {
  const dist = join(root, workspace, 'dist')
  if (!existsSync(dist)) continue
  for (const output of readdirSync(dist, { recursive: true, encoding: 'utf8' })) {
    const source = join(root, workspace, 'src', output.replace(/\.(d\.c?ts|c?js)$/, '.ts'))
    if (!existsSync(source)) rmSync(join(dist, output), { recursive: true, force: true })
  }
}
