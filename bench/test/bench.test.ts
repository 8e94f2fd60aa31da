import { execFile } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import Fastify from 'fastify'
import t from 'tap'
import { checkAnswers } from '../dist/check.js'
import { sendLoad } from '../dist/load/send.js'
import { isInstalled } from '../dist/machine.js'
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
})

for (const generator of isInstalled('wrk') ? ['autocannon', 'wrk'] : ['autocannon']) {
  t.test(`${generator} sends the exchanges, and errors under load void the run`, async (t) => {
    const load = { url, seconds: 1, connections: 2 }
    await t.resolves(sendLoad(generator, { ...load, exchanges: [echo(200)] }))
    await t.rejects(sendLoad(generator, { ...load, exchanges: [echo(200), echo(500)] }), /with a wrong status/)
  })
}

t.test('a run writes each contender and the noise as JSON', async (t) => {
  const out = t.testdir()
  await bench('routes-10', '--rounds=1', '--seconds=1', '--warmup=0', '--connections=2', `--out=${out}`)
  const { results } = JSON.parse(readFileSync(join(out, readdirSync(out)[0]), 'utf8')).scenarios[0]
  t.strictSame(
    results.map(({ name }) => name),
    ['fastify', 'flight', 'fastify again (noise)'],
  )
  t.equal(results[1].ratios['req/s'].median, results[1].medians['req/s'] / results[0].medians['req/s'])
})

t.test('an unknown scenario is refused with the list of known ones', async (t) => {
  await t.rejects(bench('nope'), { stderr: /"nope"[^]*routes-1000/ })
})
