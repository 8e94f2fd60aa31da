// A project that `new` has made, driven as its user would drive it.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import type { Test } from 'tap'
import { freePort } from '../support/servers.js'
import { folder, installedFrom, run, userEnv, WITHOUT_TAP } from './support.js'

/** Makes a project with the command of an installed copy, and installs its dependencies. */
export async function newProject(source: 'git' | 'tarball', name: string): Promise<string> {
  const project = join(folder('projects'), name)
  await run(await installedFrom(source), 'npx', 'fastify-flight', 'new', project)
  await run(project, 'npm', 'install')
  return project
}

/** Runs `npm run <script>` until it is stopped, or the test ends. It resolves once the server answers. */
export async function serve(t: Test, project: string, script: string) {
  const port = await freePort()
  const url = `http://127.0.0.1:${port}`
  // In a group of its own, so that a signal reaches npm and all its children, as Ctrl+C does.
  const child = spawn('env', [...WITHOUT_TAP, 'npm', 'run', script], {
    cwd: project,
    env: { ...userEnv, PORT: String(port) },
    detached: true,
  })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk))
  let running = true
  const closed = once(child, 'close').then(() => (running = false))

  async function stop(signal = 'SIGINT'): Promise<void> {
    if (running) process.kill(-child.pid!, signal)
    await closed
  }
  t.teardown(() => stop('SIGKILL'))

  /** Asks again and again until the answer has this text, since a server takes a while to start or reload. */
  async function eventually(path: string, text: string): Promise<string> {
    let body = ''
    for (let tries = 0; tries < 600 && running; tries++) {
      body = await fetch(url + path).then((response) => response.text(), String)
      if (body.includes(text)) return body
      await setTimeout(100)
    }
    throw new Error(`${path} never had "${text}". Its last answer:\n${body}\nThe server printed:\n${output}`)
  }

  await eventually('/api/openapi.json', '"openapi"')
  return { port, url, eventually, stop }
}
