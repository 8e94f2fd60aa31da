import { execFile } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import t from 'tap'
import { VISITS } from '../dist/soak/mix.js'
import { emptyTally } from '../dist/soak/tally.js'
import { judge } from '../dist/soak/verdict.js'

const main = fileURLToPath(new URL('../dist/soak/main.js', import.meta.url))

/** Judges thirty samples that are all alike, but for what `change` gives for each. */
function verdictOn(change: (round: number) => object = () => ({}), tally = {}) {
  const samples = Array.from({ length: 30 }, (_, round) => ({
    seconds: 20 * round,
    requests: 1000 * round,
    cachesFull: true,
    heapMiB: 50,
    externalMiB: 10,
    rssMiB: 200,
    descriptors: 40,
    temporaryFiles: 0,
    sessionFiles: 0,
    tokenEntries: 0,
    serverErrors: 0,
    abandoned: 0,
    ...change(round),
  }))
  return judge({ samples, tally: { ...emptyTally(), ...tally } })
}

t.test('a figure that keeps growing fails the soak', async (t) => {
  for (const [key, step, name] of [
    ['heapMiB', 0.1, 'heap, MiB'],
    ['externalMiB', 0.1, 'buffers, MiB'],
    ['rssMiB', 5, 'resident, MiB'],
    ['descriptors', 1, 'file descriptors'],
  ] as const) {
    const { outcome, failures } = verdictOn((round) => ({ [key]: 50 + step * round }))
    t.strictSame([outcome, failures], ['failed', [`Not level: ${name}`]])
  }
})

t.test('growth in the warm-up, a spike and a cache that fills late do not', async (t) => {
  t.equal(verdictOn((round) => ({ heapMiB: 5 * Math.min(round, 7) })).outcome, 'passed')
  t.equal(verdictOn((round) => ({ heapMiB: round === 29 ? 90 : 50 })).outcome, 'passed')
  t.equal(verdictOn((round) => ({ heapMiB: Math.min(round, 20), cachesFull: round >= 20 })).outcome, 'passed')
})

t.test('a single 5xx, wrong answer, logged error or stray file fails the soak', async (t) => {
  const one = { count: 1, examples: [] }
  for (const tally of [{ statuses: { 503: 1 } }, { wrongAnswers: one }, { loggedErrors: one }])
    t.equal(verdictOn(undefined, tally).outcome, 'failed', Object.keys(tally)[0])
  for (const key of ['serverErrors', 'temporaryFiles', 'sessionFiles', 'tokenEntries'])
    t.equal(verdictOn(() => ({ [key]: 1 })).outcome, 'failed', key)
})

t.test('sessions and token entries may grow as far as visits account for them', async (t) => {
  const stored = (round: number) => ({ sessionFiles: round, tokenEntries: round })
  t.equal(verdictOn(stored, { sessions: 29, tokenEntries: 29 }).outcome, 'passed')
})

t.test('a soak that never gets past its warm-up cannot pass', async (t) => {
  t.equal(verdictOn(() => ({ cachesFull: false })).outcome, 'inconclusive')
  t.equal(verdictOn(() => ({ cachesFull: false, serverErrors: 1 })).outcome, 'failed')
})

t.test('a short soak pays every kind of visit, gets the right answers and leaves no file', async (t) => {
  const folder = t.testdir({ out: {}, tmp: {} })
  const [out, tmp] = [join(folder, 'out'), join(folder, 'tmp')]
  const { code, output } = await new Promise<{ code: unknown; output: string }>((resolve) => {
    const env = { PATH: process.env.PATH, TMPDIR: tmp }
    execFile(process.execPath, [main, '--seconds=2', `--out=${out}`], { env }, (error, stdout, stderr) =>
      resolve({ code: error?.code, output: stdout + stderr }),
    )
  })
  t.equal(code, 2, 'it is too short to tell what is level', { output })

  const { verdict, tally } = JSON.parse(readFileSync(join(out, readdirSync(out)[0]), 'utf8'))
  t.strictSame(verdict.failures, [])
  t.strictSame(new Set(Object.keys(tally.visits)), new Set(VISITS.map(({ name }) => name)))
  t.strictSame(readdirSync(tmp), [])
})
