import t from 'tap'
import { emptyHistory } from '../dist/soak/servers/history.js'
import { judgeServers } from '../dist/soak/servers/verdict.js'

const READING = { heapMiB: 30, externalMiB: 4, rssMiB: 150, descriptors: 40, temporaryFiles: 0, live: 2 }
const STORED = { briefKeys: 1000, lastingKeys: 0, keysWithoutExpiry: 0, largestValueKiB: 1 }

/** Judges a run in which all went well, but for what `change` does to it. */
function verdictOn(change: (history: any) => unknown = () => {}) {
  const history = emptyHistory()
  history.samples = Array.from({ length: 30 }, (_, round) => ({
    ...STORED,
    seconds: 20 * round,
    requests: 1000 * round,
    cachesFull: true,
    processes: [{ ...READING }, { ...READING }],
  }))
  for (const account of Object.values<object>(history.accounts))
    Object.assign(account, { entered: 5, held: 5, across: { Redis: 1, PostgreSQL: 1, process: 1 } })
  history.live = { sockets: 1, messages: 1, streams: 1, events: 1 }
  history.restarts = [
    { part: 'Redis', ending: 'crash', from: 10_000, to: 12_000 },
    { part: 'process', ending: 'crash', port: 2, from: 50_000, to: 52_000 },
  ]
  change(history)
  return judgeServers(history)
}

const withIncident = (kind: string, port: number, time: number) =>
  verdictOn(({ incidents }) => incidents.push({ kind, port, from: time, to: time, text: '' })).outcome

t.test("a 5xx passes only during a store's restart, and a broken connection only during its process's", async (t) => {
  t.equal(withIncident('5xx', 1, 11_000), 'passed')
  t.equal(withIncident('connection', 2, 51_000), 'passed')
  for (const time of [9000, 14_000, 51_000]) t.equal(withIncident('5xx', 1, time), 'failed')
  t.equal(withIncident('connection', 1, 51_000), 'failed')
  t.equal(withIncident('connection', 2, 11_000), 'failed')
})

t.test('one lost write fails the soak, and so does a heap that grows in either process', async (t) => {
  t.strictSame(verdictOn(({ accounts }) => (accounts.posts.broken.count = 1)).failures, ['Lost posts: 1'])
  const growing = verdictOn(({ samples }) => samples.forEach((one, round) => (one.processes[1].heapMiB += round / 10)))
  t.strictSame(growing.failures, ['Not level: process 2: heap, MiB'])
})

t.test('a soak whose writes met no crash, or were not read back, cannot pass', async (t) => {
  t.equal(verdictOn().outcome, 'passed')
  t.equal(verdictOn(({ accounts }) => (accounts.logouts.across.Redis = 0)).outcome, 'inconclusive')
  t.equal(verdictOn(({ accounts }) => accounts.posts.entered++).outcome, 'inconclusive')
})
