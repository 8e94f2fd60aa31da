import { onFastify, onFlight } from '../contenders.js'
import type { Scenario } from '../scenario.js'

const PATTERNS = ['/@a-@b-@c-@d/x', '/@a-@b-@c-@d.@e:[0-9]+/x', '/*/a/*/b/*/c', '/*/a/*/b/*/@n:[0-9]+']
const PATHS = [`/${'-'.repeat(8180)}/y`, `/${'-'.repeat(8180)}/x/y`, `/${'a'.repeat(8177)}-b-c/x`, '/a/b'.repeat(2047)]

export const scenarios: Scenario[] = [
  {
    name: 'hostile-paths',
    title: 'Paths of 8 KiB that would make a regular expression backtrack, beside a server with no routes',
    measures: 'throughput',
    exchanges: PATHS.map((path) => ({ path, expect: { status: 404, body: /not found/ } })),
    contenders: [
      onFastify(() => {}),
      onFlight((app) => {
        for (const pattern of PATTERNS) app.flight.get(pattern, () => 'matched')
      }),
    ],
    pairs: [],
    turn: 1,
  },
]
