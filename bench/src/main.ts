import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { drawChart, withoutGoals } from './chart.js'
import { compare, type Outcome } from './compare.js'
import { machine } from './machine.js'
import { parseOptions, usage, type Options } from './options.js'
import { findRuntime } from './runtimes.js'
import { loadTopic, TOPICS, type Scenario } from './scenario.js'
import { formatOutcome } from './table.js'

interface Listed {
  topic: string
  scenario: Scenario
}

const all: Listed[] = []
for (const topic of TOPICS) for (const scenario of await loadTopic(topic)) all.push({ topic, scenario })
const list = all.map(({ topic, scenario }) => `  ${scenario.name.padEnd(18)}  ${scenario.title} (${topic})`).join('\n')

function choose(names: string[]): Listed[] {
  if (names.length === 0) return all
  return names.flatMap((name) => {
    const chosen = all.filter(({ topic, scenario }) => name === topic || name === scenario.name)
    if (chosen.length === 0) throw new Error(`No scenario or topic is called "${name}". Choose from:\n${list}`)
    return chosen
  })
}

/** Keeps a set-up, such as a database, for as long as the scenarios ask for the same one. */
class SharedSetUp {
  #setUp: Scenario['setUp']
  #tearDown: (() => Promise<void>) | undefined

  async switchTo(setUp: Scenario['setUp']): Promise<void> {
    if (setUp === this.#setUp) return
    await this.#tearDown?.()
    this.#setUp = this.#tearDown = undefined
    this.#tearDown = await setUp?.()
    this.#setUp = setUp
  }
}

async function run(options: Options): Promise<void> {
  const chosen = choose(options.names)
  const { rounds, seconds, warmup, connections, generator, profile, out, runtime, against } = options
  const settings = { rounds, seconds, warmup, connections, generator, profile, runtime, against }
  const date = new Date().toISOString()
  const file = join(out, date.replace(/[:.]/g, '-'))
  const caption = `${findRuntime(runtime).label}, ${machine.cpu}, ${generator}, ${machine.pinned ? 'a core each' : 'not pinned'}, ${rounds} rounds`
  const scenarios: Outcome[] = []
  mkdirSync(out, { recursive: true })

  console.log(`${caption}. Each figure is a median, and a ratio has its lowest and highest round.`)
  const shared = new SharedSetUp()
  try {
    for (const [index, { topic, scenario }] of chosen.entries()) {
      console.log(`\n[${index + 1}/${chosen.length}] ${scenario.name}: ${scenario.title}`)
      const obstacle = scenario.obstacle?.()
      if (obstacle) {
        console.log(`Left out: ${obstacle}`)
        continue
      }
      try {
        await shared.switchTo(scenario.setUp)
        const outcome = await compare(topic, scenario, options)
        console.log(`\n${formatOutcome(outcome)}\n\nTook ${outcome.seconds} s.`)
        scenarios.push(outcome)
      } catch (error) {
        // One void scenario need not cost a long run all the others.
        console.error(`\nVoid: ${(error as Error).message}`)
        process.exitCode = 1
      }
      // Written after each scenario, so that an interrupted run keeps what it finished.
      writeFileSync(`${file}.json`, `${JSON.stringify({ date, caption, machine, settings, scenarios }, null, 2)}\n`)
      writeFileSync(`${file}.svg`, drawChart(options.goals ? scenarios : scenarios.map(withoutGoals), caption))
    }
  } finally {
    await shared.switchTo(undefined)
  }
  console.log(`\nWrote ${file}.json and .svg`)
}

// Left to itself, a signal ends the process without the `exit` event, on which databases and folders are cleared away.
process.once('SIGINT', () => process.exit(130)).once('SIGTERM', () => process.exit(143))

try {
  const options = parseOptions(process.argv.slice(2))
  if (options.help) console.log(`${usage}\n\nScenarios:\n${list}`)
  else await run(options)
} catch (error) {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 1
}
