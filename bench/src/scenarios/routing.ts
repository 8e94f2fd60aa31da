import { routeTable } from '../route-table.js'
import type { Scenario } from '../scenario.js'

export const scenarios: Scenario[] = [
  { name: 'routes-10', title: 'JSON route with two parameters, 10 routes', measures: 'throughput', ...routeTable(10) },
  { name: 'routes-1000', title: 'JSON route, the last of 1,000', measures: 'throughput', ...routeTable(1000) },
]
