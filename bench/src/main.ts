import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { drawChart } from './chart.js'
import { compare, type Outcome } from './compare.js'
import { machine } from './machine.js'
import { parseOptions, usage, type Options } from './options.js'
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

async function run(options: Options): Promise<void> {
  const chosen = choose(options.names)
  const { rounds, seconds, warmup, connections, generator, profile, out } = options
  const settings = { rounds, seconds, warmup, connections, generator, profile }
  const date = new Date().toISOString()
  const file = join(out, date.replace(/[:.]/g, '-'))
  const caption = `Node.js ${machine.node}, ${machine.cpu}, ${generator}, ${machine.pinned ? 'a core each' : 'not pinned'}, ${rounds} rounds`
  const scenarios: Outcome[] = []
  mkdirSync(out, { recursive: true })

  console.log(`${caption}. Each figure is a median, and a ratio has its lowest and highest round.`)
  for (const [index, { topic, scenario }] of chosen.entries()) {
    console.log(`\n[${index + 1}/${chosen.length}] ${scenario.name}: ${scenario.title}`)
    const obstacle = scenario.obstacle?.()
    if (obstacle) {
      console.log(`Left out: ${obstacle}`)
      continue
    }
    const tearDown = await scenario.setUp?.()
    const outcome = await compare(topic, scenario, options).finally(tearDown)
    console.log(`\n${formatOutcome(outcome)}`)
    scenarios.push(outcome)
    // Written after each scenario, so that an interrupted run keeps what it finished.
    writeFileSync(`${file}.json`, `${JSON.stringify({ date, machine, settings, scenarios }, null, 2)}\n`)
    writeFileSync(`${file}.svg`, drawChart(scenarios, caption))
  }
  console.log(`\nWrote ${file}.json and .svg`)
}

try {
  const options = parseOptions(process.argv.slice(2))
  if (options.help) console.log(`${usage}\n\nScenarios:\n${list}`)
  else await run(options)
} catch (error) {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 1
}
