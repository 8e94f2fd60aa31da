import { join } from 'node:path'
import t from 'tap'
import { typeCheck } from './support/type-check.js'

const START = `import type { FastifyInstance } from 'fastify'
import { z } from 'zod'
import type { Context } from '@fastify-flight/core'
declare module '@fastify-flight/core' {
  interface FlightTypeOptions { strict: true }
  interface FlightMethods { pool(): Pool }
}
declare const { flight }: FastifyInstance
const schema = { response: { 200: z.object({ id: z.number() }) } }
class Pool { async open() {} }
class Posts { show(_ctx: Context, _id: number) {} }
`

/** Each mistake, and what the first line of the compiler's message must say. */
const MISTAKES = [
  [`flight.get('/', { schema }, () => ({ id: 'one' }))`, /'string' is not assignable to type 'number'/],
  [`flight.route('GET /', { schema }, async (ctx) => { return ctx.request.ip })`, /ResultFitsTheResponseSchema/],
  [`flight.get('/', { schema }, (ctx) => ctx.json({}, 200, { pretty: true }))`, /'{}' .* '{ id: number; }'/],
  [`flight.route('/@id', { alias: 'post' }, [Posts, 'show'])`, /parameters of show\(\) do not fit the pattern/],
  [`flight.resource('/posts', Posts)`, /parameters of show\(\) do not fit the pattern/],
  [`flight.get('/', (ctx) => ctx.get('usr'))`, /"usr".*FlightVariables/],
  [`flight.onEvent('sael', () => {})`, /"sael".*FlightEvents/],
  [`flight.before('jsno', () => {})`, /"jsno".*Methods/],
  [`flight.get('/', (ctx) => ctx.condition('adult'))`, /"adult".*FlightConditions/],
  [`flight.get('/@id', () => '').url({})`, /'{}' .*id: /],
  [`flight.post('/', { shema: schema }, () => '')`, /Did you mean to write 'schema'/],
  [`flight.register('pool', Pool, [], (pool) => pool.open())`, /set-up is async, so declare pool\(\)/],
]

t.test('the first line of a type error says what is wrong', async (t) => {
  const folder = t.testdir({ 'mistakes.mts': START + MISTAKES.map(([code]) => code).join('\n') })
  const problems = typeCheck([join(folder, 'mistakes.mts')])
  const firstLine = START.split('\n').length
  t.equal(problems.length, MISTAKES.length)
  for (const [index, [code, expected]] of MISTAKES.entries())
    t.match(problems.find(({ line }) => line === firstLine + index)?.message.split('\n')[0], expected, code)
})
