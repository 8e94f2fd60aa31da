import { execFileSync, spawnSync } from 'node:child_process'
import { availableParallelism, cpus } from 'node:os'

export type Command = [string, ...string[]]

export function isInstalled(program: string): boolean {
  return spawnSync(program, ['--version']).error === undefined
}

/** The cores this process may use, which in a container need not start at 0. None where taskset is missing. */
function allowedCores(): number[] {
  const { status, stdout } = spawnSync('taskset', ['-cp', String(process.pid)], { encoding: 'utf8' })
  if (status !== 0) return []
  return [...stdout.slice(stdout.lastIndexOf(':')).matchAll(/(\d+)(?:-(\d+))?/g)].flatMap(([, first, last = first]) =>
    Array.from({ length: Number(last) - Number(first) + 1 }, (_, index) => Number(first) + index),
  )
}

const cores = allowedCores()

export const machine = {
  node: process.version,
  cpu: cpus()[0]?.model ?? 'unknown',
  cores: availableParallelism(),
  pinned: cores.length >= 2,
}

type Role = 'server' | 'load'

function coreOf(role: Role): string {
  return String(cores[role === 'server' ? 0 : 1])
}

export function pin(role: Role, command: Command): Command {
  return machine.pinned ? ['taskset', '-c', coreOf(role), ...command] : command
}

/** Moves a running process, with all its threads. */
export function moveTo(role: Role, pid: number): void {
  if (machine.pinned) execFileSync('taskset', ['-a', '-cp', coreOf(role), String(pid)], { stdio: 'ignore' })
}
