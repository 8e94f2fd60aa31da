import { readdirSync } from 'node:fs'

/** A request, and the answer that a contender must give before it is measured. */
export interface Exchange {
  method?: string
  path: string
  headers?: Record<string, string>
  body?: string
  expect: { status: number; body: string | RegExp }
}

export interface Contender {
  name: string
  /**
   * Runs in a process of its own: listens on a free loopback port and returns the URL.
   * It imports its framework itself, so that no contender pays for another's modules.
   */
  listen(): Promise<string>
  /** Replaces the scenario's exchanges, for requests that need a cookie or token from this server. */
  exchanges?(url: string): Promise<Exchange[]>
}

export interface Scenario {
  name: string
  title: string
  measures: 'throughput' | 'startup'
  /** The load cycles through these. */
  exchanges: Exchange[]
  /** The first is the baseline of every ratio. */
  contenders: [Contender, ...Contender[]]
}

const folder = new URL('./scenarios/', import.meta.url)

/** Each file in `scenarios/` is a topic, and exports a list of scenarios. */
export function topics(): string[] {
  return readdirSync(folder)
    .filter((file) => file.endsWith('.js'))
    .map((file) => file.slice(0, -3))
}

export async function loadTopic(topic: string): Promise<Scenario[]> {
  const module = (await import(new URL(`${topic}.js`, folder).href)) as { scenarios: Scenario[] }
  return module.scenarios
}
