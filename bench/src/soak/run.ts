import { Agent } from 'node:http'
import { startBlog } from './blog.js'
import { cachesAreFull, nextVisit, VISITS } from './mix.js'
import type { Reading } from './serve.js'
import { prepareSite, type Site, type Visit } from './site.js'
import { emptyTally, increment, note, type Tally } from './tally.js'
import { Visitor, type Line } from './visitor.js'

export interface Sample extends Reading {
  seconds: number
  requests: number
  cachesFull: boolean
}

export interface Run {
  samples: Sample[]
  tally: Tally
}

export const CONNECTIONS = 8
const MAX_ROUNDS = 30
const SHORTEST_ROUND_SECONDS = 5

async function pay(visit: Visit, line: Line, site: Site): Promise<void> {
  try {
    await visit(new Visitor(line), site)
    increment(line.tally.visits, visit.name)
  } catch (error) {
    note(line.tally.wrongAnswers, `${visit.name}: ${(error as Error).message}`)
  }
}

/** Sends traffic in rounds. It pauses for the sample after each, so that no request in flight is taken for a leak. */
export async function soak(
  folder: string,
  seconds: number,
  onSample: (sample: Sample, tally: Tally) => void,
): Promise<Run> {
  const tally = emptyTally()
  const samples: Sample[] = []
  const blog = await startBlog(folder, (line) => note(tally.loggedErrors, line))
  const lines = Array.from({ length: CONNECTIONS }, (): Line => ({
    port: blog.port,
    agent: new Agent({ keepAlive: true, maxSockets: 1 }),
    tally,
  }))

  try {
    const site = await prepareSite(lines[0]!, blog.jwtSecret)
    const rounds = Math.min(Math.ceil(seconds / SHORTEST_ROUND_SECONDS), MAX_ROUNDS)
    const start = performance.now()
    const elapsed = (): number => (performance.now() - start) / 1000
    // Every kind of visit is paid at least once, however short the run.
    const unpaid = [...VISITS]

    for (let round = 1; round <= rounds; round++) {
      await Promise.all(
        lines.map(async (line) => {
          while (unpaid.length > 0 || elapsed() < (seconds * round) / rounds)
            await pay(unpaid.pop() ?? nextVisit(site), line, site)
        }),
      )
      const sample = {
        seconds: elapsed(),
        requests: tally.requests,
        cachesFull: cachesAreFull(site),
        ...(await blog.read()),
      }
      samples.push(sample)
      onSample(sample, tally)
    }
    return { samples, tally }
  } finally {
    for (const { agent } of lines) agent.destroy()
    await blog.stop()
  }
}
