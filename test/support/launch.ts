import { spawn } from 'node:child_process'
import { once } from 'node:events'
import type { Test } from 'tap'

/** Runs a script that prints the port it listens on, until the test ends. `fileBlocks` limits the size of its files. */
export async function launchScript(t: Test, args: string[], fileBlocks?: number) {
  const limit = fileBlocks === undefined ? '' : `ulimit -f ${fileBlocks} && `
  // tap puts its loaders into every child's NODE_OPTIONS, which makes each start slow.
  const script = `unset NODE_OPTIONS && ${limit}exec "$@"`
  const child = spawn('sh', ['-c', script, 'sh', process.execPath, ...args], { stdio: ['pipe', 'pipe', 'inherit'] })
  const exited = once(child, 'exit')
  async function kill() {
    child.kill('SIGKILL')
    await exited
  }
  t.teardown(kill)
  const [port] = await Promise.race([once(child.stdout, 'data'), exited.then(() => [])])
  if (port === undefined) throw new Error('The server did not start')

  async function post(path: string, init: RequestInit) {
    const response = await fetch(`http://127.0.0.1:${Number(String(port))}${path}`, { ...init, method: 'POST' })
    await response.arrayBuffer()
    return response.status
  }
  return { post, kill, exited }
}
