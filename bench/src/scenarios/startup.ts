import { routeTable } from '../route-table.js'
import type { Scenario } from '../scenario.js'

export const scenarios: Scenario[] = [
  { name: 'startup-10000', title: 'Start-up with 10,000 routes', measures: 'startup', ...routeTable(10_000) },
]
