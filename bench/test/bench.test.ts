import { execFile } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import Fastify from 'fastify'
import t from 'tap'
import { checkAnswers } from '../dist/check.js'
import { drawChart } from '../dist/chart.js'
import { comparePair } from '../dist/compare.js'
import { missingServer } from '../dist/database/servers.js'
import { sendLoad } from '../dist/load/send.js'
import { isInstalled } from '../dist/machine.js'
import { tryOut } from '../dist/measure.js'
import { findRuntime } from '../dist/runtimes.js'
import { loadTopic, TOPICS } from '../dist/scenario.js'
import { startServer } from '../dist/server.js'
import { ratio } from '../dist/stats.js'

const main = fileURLToPath(new URL('../dist/main.js', import.meta.url))
const bench = (...args) => promisify(execFile)(process.execPath, [main, ...args], { env: { PATH: process.env.PATH } })

const app = Fastify()
app.post('/echo', (request, reply) => reply.code(Number(request.headers['x-status'])).send(request.body))
const url = await app.listen({ host: '127.0.0.1', port: 0 })
t.teardown(() => app.close())

const echo = (status, expect) => ({
  method: 'POST',
  path: '/echo',
  headers: { 'content-type': 'application/json', 'x-status': String(status) },
  body: '{"a":"é"}',
  expect: { status: 200, body: '{"a":"é"}', ...expect },
})

t.test('a ratio is the median of the rounds, each divided by its own baseline', async (t) => {
  t.strictSame(ratio([10, 40, 300, 8], [10, 20, 100, 2]), { median: 2.5, min: 1, max: 4 })
})

t.test('a contender with a wrong answer is refused', async (t) => {
  await t.resolves(checkAnswers(url, [echo(200)]))
  await t.rejects(checkAnswers(url, [echo(201)]), /gave 201/)
  await t.rejects(checkAnswers(url, [echo(200, { body: '{}' })]), /not 200 \{\}/)
  await t.rejects(checkAnswers(url, [echo(200, { headers: { etag: '1' } })]), /gave etag: null, not 1/)
})

for (const generator of isInstalled('wrk') ? ['autocannon', 'wrk'] : ['autocannon']) {
  t.test(`${generator} sends the exchanges, and errors under load void the run`, async (t) => {
    const load = { url, seconds: 1, connections: 2 }
    await t.resolves(sendLoad(generator, { ...load, exchanges: [echo(200)] }))
    await t.rejects(sendLoad(generator, { ...load, exchanges: [echo(200), echo(500)] }), /with a wrong status/)
  })
}

const results = [
  { name: 'ours', samples: [90, 200, 96].map((value) => ({ 'req/s': value, 'RSS MiB': value, 'CPU µs/req': value })) },
  { name: 'a <peer>', samples: [1, 2, 3].map(() => ({ 'req/s': 100, 'RSS MiB': 100, 'CPU µs/req': 100 })) },
]
const compared = (goal, figure = 'req/s') => comparePair(results, { ours: 'ours', beside: 'a <peer>', goal }, figure)

t.test('a rate must reach its goal, and a cost must stay under it', async (t) => {
  t.strictSame(
    [compared(0.95), compared(0.97), compared(0.95, 'RSS MiB'), compared(0.97, 'RSS MiB')].map((one) => one.reached),
    [true, false, false, true],
  )
  t.strictSame([compared(undefined).reached, compared(0.95, 'CPU µs/req').reached], [undefined, undefined])
})

t.test('the chart tells a missed goal from one that was reached, and keeps names as text', async (t) => {
  const chart = (goal) => drawChart([{ title: 'Scenario', comparisons: [compared(goal)] }], 'Machine')
  t.match(chart(0.95), /fill="#1a7f37">0\.96</)
  t.match(chart(0.97), /fill="#cf222e">0\.96</)
  t.match(chart(0.97), 'ours / a &#60;peer&#62;')
})

t.test('of several peers, the fastest is the one compared with', async (t) => {
  const faster = { name: 'faster', samples: [1, 2, 3].map(() => ({ 'req/s': 192, 'CPU µs/req': 48 })) }
  const among = (beside, other, figure) =>
    comparePair([...results, faster], { ours: 'ours', beside, orFaster: [other] }, figure)
  t.has(among('a <peer>', 'faster', 'req/s'), { beside: 'faster', median: 0.5 })
  t.has(among('faster', 'a <peer>', 'req/s'), { beside: 'faster', median: 0.5 })
  t.has(among('a <peer>', 'faster', 'CPU µs/req'), { beside: 'faster', median: 2 })
})

t.test('every topic is listed, and every pair names contenders of its scenario', async (t) => {
  const files = readdirSync(new URL('../src/scenarios', import.meta.url))
  t.strictSame(files.toSorted(), TOPICS.map((topic) => `${topic}.ts`).toSorted())
  for (const { name, pairs, contenders } of (await Promise.all(TOPICS.map(loadTopic))).flat()) {
    const known = new Set(contenders.map((contender) => contender.name))
    const unknown = pairs
      .flatMap(({ ours, beside, orFaster = [] }) => [ours, beside, ...orFaster])
      .filter((one) => !known.has(one))
    t.strictSame(unknown, [], name)
  }
})

t.test('the contenders for routing and the lifecycle give the expected answers', async (t) => {
  const scenarios = [
    ...(await loadTopic('routing')).filter(({ name }) => /-(10|mixed)$/.test(name)).map((one) => ['routing', one]),
    ...(await loadTopic('lifecycle')).map((one) => ['lifecycle', one]),
  ]
  for (const [topic, { name, contenders, exchanges }] of scenarios) {
    for (const contender of contenders) {
      const server = await startServer([topic, name, contender.name], [])
      await t.resolves(checkAnswers(server.url, exchanges), `${name}, ${contender.name}`)
      await server.stop()
    }
  }
})

t.test('every stack gives the same answers and refusals', { skip: missingServer('postgres') }, async (t) => {
  const scenarios = (await loadTopic('applications')).filter(({ name }) => name === 'api' || name === 'site')
  t.teardown(await scenarios[0].setUp())
  for (const scenario of scenarios) {
    for (const contender of scenario.contenders.filter(({ name }) => !name.endsWith('pipeline'))) {
      const entrant = { name: contender.name, contender, runtime: findRuntime('node') }
      const fault = await tryOut({ topic: 'applications', scenario, options: {} }, entrant)
      t.equal(fault, undefined, `${scenario.name}, ${contender.name}`)
    }
  }
})

t.test('a run writes each contender, the ratios and the noise as JSON, and a chart', async (t) => {
  const out = t.testdir()
  await bench('halt', '--rounds=1', '--seconds=1', '--warmup=0', '--connections=2', `--out=${out}`)
  const [json, svg] = readdirSync(out)
    .toSorted()
    .map((file) => readFileSync(join(out, file), 'utf8'))
  const { results: measured, comparisons, noise } = JSON.parse(json).scenarios[0]
  const rates = Object.fromEntries(measured.map(({ name, medians }) => [name, medians['req/s']]))
  t.strictSame(Object.keys(rates), ['fastify', 'flight', 'fastify, again'])
  t.equal(comparisons[0].median, rates.flight / rates.fastify)
  t.equal(noise[0].median, rates['fastify, again'] / rates.fastify)
  t.match(svg, `>${comparisons[0].median.toFixed(2)}<`)
  t.notMatch(svg, /goal|#1a7f37|#cf222e/)
})

t.test('--against runs ours on the packages of another checkout too', async (t) => {
  const root = fileURLToPath(new URL('../..', import.meta.url))
  const dist = (code = '') => ({
    'package.json': '{"type":"module","main":"dist/index.js"}',
    dist: { 'index.js': code },
  })
  const other = t.testdir({
    node_modules: t.fixture('symlink', join(root, 'node_modules')),
    packages: { core: dist('throw new Error("The other core")'), session: dist(), jwt: dist(), views: dist() },
    out: {},
  })
  const run = (folder) =>
    bench('halt', '--rounds=1', '--warmup=0', '--no-peers', '--no-noise', `--against=${folder}`, `--out=${other}/out`)
  t.match((await run(root)).stdout, /^flight \/ flight \(.+\) +req\/s +\d/m)
  t.match((await run(other)).stdout, /^Left out: flight \(.+The other core$/m)
  await t.rejects(run(join(other, 'out')), { stderr: /has no packages\/core\/dist/ })
})

t.test('an unknown scenario is refused with the list of known ones', async (t) => {
  await t.rejects(bench('nope'), { stderr: /"nope"[^]*routes-1000/ })
})
