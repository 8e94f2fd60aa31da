import { execFile } from 'node:child_process'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import { findProgram, skipUnless } from './programs.js'
import { freePort, startServer, type Server } from './servers.js'

const HOST = '127.0.0.1'
const SLOTS = 16_384
const program = findProgram('redis-server')

/** Options for a `t.test` that starts Redis. */
export const needsRedis = skipUnless(program, 'Redis', 'redis-server')

export interface TestRedis {
  /** One address, or a cluster's three. */
  nodes: { host: string; port: number }[]
  /** Runs `action` while Redis is shut down. It comes back on the same ports, with its data. */
  whileDown(action: () => Promise<void>): Promise<void>
  /** Runs `action` while Redis keeps its connections open and answers nothing. */
  whileHanging(action: () => Promise<void>): Promise<void>
  stop(): Promise<void>
}

export async function startRedis(): Promise<TestRedis> {
  return control([await startNode([])], async () => {})
}

/** Three masters with a third of the slots each. */
export async function startRedisCluster(): Promise<TestRedis> {
  const servers: Server[] = []
  const healthy = async () => {
    for (let attempt = 0; attempt < 300; attempt++) {
      const states = await Promise.all(servers.map((server) => send(server, 'CLUSTER', 'INFO')))
      if (states.every((state) => state.includes('cluster_state:ok'))) return
      await sleep(100)
    }
    throw new Error('The Redis cluster did not form')
  }
  const cluster = ['--cluster-enabled', 'yes', '--cluster-announce-ip', HOST]
  try {
    for (let index = 0; index < 3; index++) {
      // The default for the cluster bus, 10,000 above the port, may be taken or out of range.
      const bus = await freePort()
      const server = await startNode([...cluster, '--cluster-port', String(bus)])
      const others = [...servers]
      servers.push(server)
      const start = (third: number) => Math.floor((SLOTS * third) / 3)
      await send(server, 'CLUSTER', 'SET-CONFIG-EPOCH', index + 1)
      await send(server, 'CLUSTER', 'ADDSLOTSRANGE', start(index), start(index + 1) - 1)
      for (const other of others) await send(other, 'CLUSTER', 'MEET', HOST, server.port, bus)
    }
    await healthy()
  } catch (error) {
    await Promise.all(servers.map((server) => server.stop()))
    throw error
  }
  return control(servers, healthy)
}

function startNode(options: string[]): Promise<Server> {
  return startServer({
    command: (_folder, port) => [program!, '--bind', HOST, '--port', String(port), '--save', '', ...options],
    ready: /Ready to accept connections/,
    signal: 'SIGKILL',
  })
}

async function send({ port }: Server, ...command: (string | number)[]): Promise<string> {
  const { stdout } = await promisify(execFile)('redis-cli', ['-e', '-h', HOST, '-p', port, ...command].map(String))
  return stdout
}

function control(servers: Server[], healthy: () => Promise<void>): TestRedis {
  const each = <Result>(action: (server: Server) => Promise<Result>) => Promise.all(servers.map(action))
  return {
    nodes: servers.map(({ port }) => ({ host: HOST, port })),
    async whileDown(action) {
      await each((server) => send(server, 'SHUTDOWN', 'SAVE'))
      try {
        await action()
      } finally {
        await each((server) => server.restart())
        await healthy()
      }
    },
    async whileHanging(action) {
      const pids = await each(async (server) => Number(/process_id:(\d+)/.exec(await send(server, 'INFO'))![1]))
      for (const pid of pids) process.kill(pid, 'SIGSTOP')
      try {
        await action()
      } finally {
        for (const pid of pids) process.kill(pid, 'SIGCONT')
      }
    },
    async stop() {
      await each((server) => server.stop())
    },
  }
}
