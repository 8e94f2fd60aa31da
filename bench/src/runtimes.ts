// The programs that can run a contender. Those that are not this process's own come from npm, through npx.
import { execFileSync } from 'node:child_process'

export interface Runtime {
  /** Such as "Node.js 24.1.0". */
  label: string
  program: string
  isBun: boolean
}

/** The version that the tests and the figures are for. */
export const BUN_VERSION = '1.5.0'

/** `node` is the one that runs this process. */
export const RUNTIME_NAME = /^(?:node|bun)(?:@\d[\d.]*)?$/

const found = new Map<string, Runtime>([
  ['node', { label: `Node.js ${process.versions.node}`, program: process.execPath, isBun: false }],
])

function fetchRuntime(name: string): Runtime {
  const isBun = name.startsWith('bun')
  const command = isBun ? 'bun' : 'node'
  const question = `JSON.stringify([process.execPath, process.versions.${command}])`
  const wanted = name === 'bun' ? `bun@${BUN_VERSION}` : name
  const args = ['--yes', '--prefer-offline', `--package=${wanted}`, '--', command, '-p', question]
  const answer = execFileSync('npx', args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] })
  const [program, version] = JSON.parse(answer) as [string, string]
  return { label: `${isBun ? 'Bun' : 'Node.js'} ${version}`, program, isBun }
}

export function findRuntime(name: string): Runtime {
  if (!found.has(name)) found.set(name, fetchRuntime(name))
  return found.get(name)!
}
