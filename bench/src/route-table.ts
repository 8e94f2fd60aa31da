import { onFastify, onFlight } from './contenders.js'
import type { Scenario } from './scenario.js'

/** `count` JSON routes with two parameters each, and a request for the one declared last. */
export function routeTable(count: number): Pick<Scenario, 'exchanges' | 'contenders'> {
  return {
    exchanges: [{ path: `/r${count - 1}/alpha/42`, expect: { status: 200, body: '{"a":"alpha","b":"42"}' } }],
    contenders: [
      onFastify((app) => {
        for (let i = 0; i < count; i++) {
          app.get<{ Params: { a: string; b: string } }>(`/r${i}/:a/:b`, ({ params }) => ({ a: params.a, b: params.b }))
        }
      }),
      onFlight((app) => {
        for (let i = 0; i < count; i++) app.flight.get(`/r${i}/@a/@b`, (_, a, b) => ({ a, b }))
      }),
    ],
  }
}
