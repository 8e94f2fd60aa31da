import { createReadStream, realpathSync } from 'node:fs'
import { get } from 'node:http'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { build, listen } from './support/app.ts'
import { seeded } from './support/random.ts'
import { hasHandlerTimeout } from './support/version.ts'
import { closed, openFiles } from './support/visit.ts'

const CONTENT = '0123456789'.repeat(20_000)
const root = realpathSync(t.testdir({ 'content.txt': CONTENT }))
const path = join(root, 'content.txt')

const BODIES = [
  'text',
  'data',
  'stream',
  'web stream',
  'download',
  'download, not awaited',
  'writes',
  'writes, then a stream',
]
const FAILURES = ['none', 'throw', 'ctx.error', 'failing hook', 'failing stream', 'hang-up']
if (hasHandlerTimeout) FAILURES.push('timeout')
const MOMENTS = ['before', 'ahead of the body', 'within the body', 'behind the body', 'after', 'onSend']
/** These can also strike when the client has had the body's first bytes. */
const LATE_FAILURES = ['failing stream', 'hang-up']

/** One request: what it is to do, and what it has left running. */
class Plan {
  running = 0
  struck = false
  failsHook = false
  ctx: any
  client: any
  streams: Readable[] = []
  answer: string | undefined
  readonly body: string
  readonly failure: string
  readonly moment: string
  readonly pauses: Record<string, number>

  constructor(body, failure, moment, random) {
    this.body = body
    this.failure = failure
    this.moment = moment
    this.pauses = Object.fromEntries(MOMENTS.map((name) => [name, random.int(3)]))
  }

  get url() {
    return `/${this.body.startsWith('writes') ? 'streamed' : 'buffered'}/${this.failure === 'timeout' ? 'hasty' : 'patient'}`
  }

  /** Lets a random time pass, and fails if this is the moment. */
  async reach(moment) {
    const pause = this.pauses[moment]
    if (pause) await (pause === 1 ? nextTurn() : sleep(2))
    if (moment !== this.moment || this.struck) return
    this.struck = true
    const error = new Error('A planned failure')
    if (this.failure === 'throw') throw error
    if (this.failure === 'ctx.error') this.ctx.error(error)
    if (this.failure === 'failing hook') this.failsHook = true
    if (this.failure === 'failing stream') for (const stream of this.streams) stream.destroy(error)
    if (this.failure === 'hang-up') this.client.destroy()
    // Once a body is on its way, a timeout cannot end its response, so the wait is for the timer alone.
    if (this.failure === 'timeout') await sleep(60)
    if (this.failure === 'hang-up') await closed(this.ctx)
  }

  async track(work) {
    this.running++
    try {
      return await work()
    } finally {
      this.running--
    }
  }

  /** A file's stream. If the moment for its failure has passed, the file is missing. */
  source(start = 0) {
    const missing = this.failure === 'failing stream' && this.struck
    const stream = createReadStream(missing ? `${path}.absent` : path, { start, highWaterMark: 16_384 })
    this.streams.push(stream)
    return stream
  }
}

async function handle(ctx, plan: Plan) {
  await plan.reach('ahead of the body')
  if (plan.body === 'text') ctx.write(CONTENT.slice(0, 10))
  if (plan.body.startsWith('writes')) await ctx.write(CONTENT.slice(0, 10))
  if (plan.body === 'download') await ctx.download(path)
  if (plan.body === 'download, not awaited') void ctx.download(path)
  await plan.reach('within the body')
  if (plan.body === 'text') ctx.write(CONTENT.slice(10))
  if (plan.body === 'writes')
    for (let start = 10; start < CONTENT.length; start += 30_000) await ctx.write(CONTENT.slice(start, start + 30_000))
  await plan.reach('behind the body')
  if (plan.body === 'data') return [CONTENT]
  if (plan.body === 'stream') return plan.source()
  if (plan.body === 'web stream') return Readable.toWeb(plan.source())
  return plan.body === 'writes, then a stream' ? plan.source(10) : undefined
}

async function serve(t, plans: Plan[]) {
  const app = await build(t)
  const planOf = (request) => plans[request.query.plan]!
  app.addHook('onSend', (request) =>
    planOf(request).track(async () => {
      const plan = planOf(request)
      await plan.reach('onSend')
      if (plan.failsHook) throw new Error('A planned failure of a hook')
    }),
  )
  const middleware = {
    before: (ctx) => Object.assign(planOf(ctx.req), { ctx }).reach('before'),
    after: (ctx) => planOf(ctx.req).reach('after'),
  }
  const handler = (ctx) => planOf(ctx.req).track(() => handle(ctx, planOf(ctx.req)))
  for (const [pace, options] of Object.entries({
    patient: {},
    hasty: hasHandlerTimeout ? { handlerTimeout: 30 } : {},
  })) {
    app.flight.get(`/buffered/${pace}`, { ...options, middleware }, handler)
    app.flight.get(`/streamed/${pace}`, { ...options, middleware }, handler).stream()
  }
  return app
}

/** Resolves with `whole`, `cut`, an error's status, or a description of a body that looks whole and is not. */
function send(origin, plan: Plan, index) {
  return new Promise<string>((resolve) => {
    plan.client = get(`${origin}${plan.url}?plan=${index}`, { agent: false }, (response) => {
      let body = ''
      response.once('data', () => void plan.reach('on the wire'))
      response.on('data', (chunk) => (body += chunk)).on('error', () => {})
      response.on('close', () => {
        if (!response.complete) return resolve('cut')
        if (response.statusCode !== 200)
          return resolve(body.includes('0123') ? 'an error with the body' : String(response.statusCode))
        resolve(
          body === (plan.body === 'data' ? `["${CONTENT}"]` : CONTENT) ? 'whole' : `a 200 of ${body.length} bytes`,
        )
      })
    }).on('error', () => resolve('cut'))
  })
}

/** A failure may come too late to matter, but it never leaves a body that looks whole and is not. */
function allowedAnswers({ body, failure, moment }: Plan) {
  if (failure === 'none') return ['whole']
  if (failure === 'failing stream' && !body.includes('stream')) return ['whole']
  if (moment === 'on the wire') return ['cut', 'whole']
  if (failure === 'hang-up') return ['cut']
  const hasBegun = body.startsWith('writes') && (MOMENTS.indexOf(moment) > 1 || failure === 'failing stream')
  const isLate = moment === 'onSend' && (failure === 'timeout' || failure === 'ctx.error')
  const mayBeWhole = isLate || (hasBegun && (failure === 'failing hook' || failure === 'timeout'))
  // Once it exists, a web stream reads ahead, so it may give its first bytes before it reports that its source has failed.
  const hasReadAhead = body === 'web stream' && failure === 'failing stream' && ['after', 'onSend'].includes(moment)
  // On a busy machine, a timeout can come at any moment.
  const mayBeCut = hasBegun || hasReadAhead || failure === 'timeout'
  return [failure === 'timeout' ? '503' : '500', ...(mayBeCut ? ['cut'] : []), ...(mayBeWhole ? ['whole'] : [])]
}

/** Waits for a list of what is left to become empty, and gives it as it is if that takes too long. */
async function leftOver(list) {
  for (let tries = 0; tries < 1000 && (await list()).length > 0; tries++) await sleep(10)
  return list()
}

for (const seed of [7, 1009]) {
  t.test(`whatever fails and whenever, a request ends and leaves nothing behind (seed ${seed})`, async (t) => {
    const fatal: unknown[] = []
    const note = (error) => fatal.push(error)
    process.on('uncaughtException', note).on('unhandledRejection', note)
    t.teardown(() => void process.off('uncaughtException', note).off('unhandledRejection', note))

    // Each combination is tried, in a random order and with random pauses between its steps.
    const random = seeded(seed)
    const plans: Plan[] = []
    for (const body of BODIES)
      for (const failure of FAILURES)
        for (const moment of LATE_FAILURES.includes(failure) ? [...MOMENTS, 'on the wire'] : MOMENTS)
          plans.splice(random.int(plans.length + 1), 0, new Plan(body, failure, moment, random))
    const app = await serve(t, plans)
    const origin = await listen(app)
    const sockets = new Set()
    app.server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))))

    const waiting = plans.entries()
    for (let client = 0; client < 8; client++)
      void (async () => {
        for (const [index, plan] of waiting) plan.answer = await send(origin, plan, index)
      })()
    const those = (test) => () =>
      plans.filter(test).map((plan) => `${plan.body} / ${plan.failure} / ${plan.moment}: ${plan.answer}`)

    t.same(await leftOver(those((plan) => plan.answer === undefined)), [], 'every request ends')
    t.same(those((plan) => !allowedAnswers(plan).includes(plan.answer))(), [], 'with an honest answer')
    t.same(await leftOver(those((plan) => plan.running > 0)), [], 'every handler ends')
    t.same(await leftOver(those((plan) => plan.streams.some((stream) => !stream.closed))), [], 'every stream is closed')
    t.same(await leftOver(() => openFiles(root)), [], 'no file is open')
    t.same(await leftOver(() => [...sockets]), [], 'no socket is open')
    t.same(fatal, [], 'nothing would have ended the process')
  })
}
