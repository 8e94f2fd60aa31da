import { fasterRouter, onBothRouters, onFlight } from '../contenders.js'
import { addFlightGroup, addNativeGroup, GROUPS, requestsFor } from '../mixed-routes.js'
import { bareTable, expressTable, flightTable, honoTable, nativeRoutes, requestFor } from '../route-table.js'
import type { Contender, Scenario } from '../scenario.js'

const groups = Array.from({ length: GROUPS }, (_, group) => group)

/** The requests go to 1,000 routes, evenly spaced over the table and ending at its last. */
function spacedOver(count: number): Contender {
  return {
    ...flightTable(count, `${count.toLocaleString('en')} routes`),
    exchanges: async () => Array.from({ length: 1000 }, (_, index) => requestFor(((index + 1) * count) / 1000 - 1)),
  }
}

export const scenarios: Scenario[] = [
  {
    name: 'routes-10',
    title: 'JSON route with two parameters, 10 routes',
    measures: 'throughput',
    exchanges: [requestFor(9)],
    contenders: [...onBothRouters(nativeRoutes(10)), flightTable(10), honoTable(10), bareTable(10), expressTable(10)],
    pairs: [
      { ours: 'flight', ...fasterRouter(), goal: 0.97 },
      { ours: 'flight', beside: 'hono', goal: 1 },
      { ours: 'flight', beside: 'node:http' },
      { ours: 'flight', beside: 'express' },
    ],
  },
  {
    name: 'routes-1000',
    title: 'JSON route, the last of 1,000',
    measures: 'throughput',
    exchanges: [requestFor(999)],
    contenders: [...onBothRouters(nativeRoutes(1000)), flightTable(1000), honoTable(1000)],
    pairs: [
      { ours: 'flight', ...fasterRouter(), goal: 0.97 },
      { ours: 'flight', beside: 'hono', goal: 1.5 },
    ],
  },
  {
    name: 'routes-mixed',
    title: '200 routes with expressions, optional parts and wildcards',
    measures: 'throughput',
    exchanges: groups.flatMap(requestsFor),
    contenders: [
      ...onBothRouters((app) => groups.forEach((group) => addNativeGroup(app, group))),
      onFlight((app) => groups.forEach((group) => addFlightGroup(app, group))),
    ],
    pairs: [{ ours: 'flight', ...fasterRouter(), goal: 0.95 }],
  },
  {
    name: 'routes-growth',
    title: 'From 1,000 to 10,000 Flight routes',
    measures: 'throughput',
    exchanges: [],
    contenders: [spacedOver(1000), spacedOver(10_000)],
    pairs: [{ ours: '10,000 routes', beside: '1,000 routes', goal: 0.95 }],
  },
]
