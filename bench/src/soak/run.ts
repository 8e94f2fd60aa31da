import { Agent } from 'node:http'
import { startBlog } from './blog.js'
import { fresh } from './bodies.js'
import { cachesAreFull, nextVisit, VISITS } from './mix.js'
import { pacer, roundsOf, type Load } from './pace.js'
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

const CONNECTIONS = 8
/** As long as the blog's own access tokens last. */
const TOKEN_SECONDS = 900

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
  { seconds, pace }: Load,
  onSample: (sample: Sample, tally: Tally) => void,
): Promise<Run> {
  const tally = emptyTally()
  const samples: Sample[] = []
  const jwtSecret = fresh()
  const blog = await startBlog<Reading>({
    script: new URL('./serve.js', import.meta.url),
    folder,
    env: { JWT_SECRET: jwtSecret },
    onError: (line) => note(tally.loggedErrors, line),
  })
  const lines = Array.from({ length: CONNECTIONS }, (): Line => ({
    ports: [blog.port],
    agent: new Agent({ keepAlive: true, maxSockets: 1 }),
    tally,
  }))

  try {
    const site = await prepareSite(lines[0]!, jwtSecret, TOKEN_SECONDS)
    const rounds = roundsOf(seconds)
    const nextTurn = pacer(pace)
    const start = performance.now()
    const elapsed = (): number => (performance.now() - start) / 1000
    // Every kind of visit is paid at least once, however short the run.
    const unpaid = [...VISITS]

    for (let round = 1; round <= rounds; round++) {
      await Promise.all(
        lines.map(async (line) => {
          while (unpaid.length > 0 || elapsed() < (seconds * round) / rounds) {
            await nextTurn()
            await pay(unpaid.pop() ?? nextVisit(site), line, site)
          }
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
