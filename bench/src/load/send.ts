import { execFile, type ChildProcess } from 'node:child_process'
import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { pin } from '../machine.js'
import { autocannon } from './autocannon.js'
import type { Load, LoadResult } from './generator.js'
import { wrk } from './wrk.js'

const generators = { wrk, autocannon }

export type GeneratorName = keyof typeof generators

/** A server that breaks under load often gets faster, so such a run must not count. */
function assertSound({ requests, socketErrors, refusals }: LoadResult, { exchanges }: Load): void {
  const refusing = exchanges.filter(({ expect }) => expect.status >= 400).length
  const unexpected = refusing === 0 ? refusals : refusing === exchanges.length ? requests - refusals : 0
  if (socketErrors > 0 || unexpected > 0) {
    throw new Error(
      `Under load: ${requests} answers, ${unexpected} with a wrong status, ${socketErrors} socket errors.`,
    )
  }
}

/** wrk looks for the signal every 100 ms, so it is sent half of that early. */
function interruptAfter(child: ChildProcess, seconds: number): void {
  child.stdout?.once('data', () => {
    const timer = setTimeout(() => child.kill('SIGINT'), seconds * 1000 - 50)
    child.once('exit', () => clearTimeout(timer))
  })
}

export async function sendLoad(name: GeneratorName, load: Load): Promise<LoadResult> {
  const generator = generators[name]
  const folder = await mkdtemp(join(tmpdir(), 'fastify-flight-bench-'))
  try {
    const file = join(folder, generator.file)
    await writeFile(file, generator.script(load))
    const [program, ...args] = pin('load', generator.command(file, load))
    const running = promisify(execFile)(program, args)
    if (generator.interrupted) interruptAfter(running.child, load.seconds)
    const { stdout } = await running
    const result = JSON.parse(stdout.slice(stdout.lastIndexOf('{'))) as LoadResult
    assertSound(result, load)
    return result
  } finally {
    await rm(folder, { recursive: true })
  }
}
