import t from 'tap'
import { missingServer } from '../../bench/dist/database/servers.js'
import { tryOut } from '../../bench/dist/measure.js'
import { findRuntime } from '../../bench/dist/runtimes.js'
import { loadTopic } from '../../bench/dist/scenario.js'

t.test("the benchmark's API and site pass their checks on Bun", { skip: missingServer('postgres') }, async (t) => {
  const scenarios = (await loadTopic('applications')).filter(({ name }) => name.endsWith('-bun'))
  t.teardown(await scenarios[0].setUp())
  for (const scenario of scenarios) {
    for (const contender of scenario.contenders.filter(({ runtime }) => runtime === 'bun')) {
      const entrant = { name: contender.name, contender, runtime: findRuntime('bun') }
      const fault = await tryOut({ topic: 'applications', scenario, options: {} }, entrant)
      t.equal(fault, undefined, `${scenario.name}, ${contender.name}`)
    }
  }
})
