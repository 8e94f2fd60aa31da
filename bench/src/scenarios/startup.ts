import { fastifyTable, flightTable, requestFor } from '../route-table.js'
import type { Scenario } from '../scenario.js'

export const scenarios: Scenario[] = [
  {
    name: 'startup-10000',
    title: 'Start-up with 10,000 routes',
    measures: 'startup',
    exchanges: [requestFor(9999)],
    contenders: [fastifyTable(10_000), flightTable(10_000)],
    pairs: [{ ours: 'flight', beside: 'fastify', goal: 1.25 }],
  },
]
