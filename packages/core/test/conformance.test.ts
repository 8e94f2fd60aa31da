import { readFileSync } from 'node:fs'
import t from 'tap'
import { build } from './support/app.ts'

const read = (name) => JSON.parse(readFileSync(new URL(`fixtures/${name}`, import.meta.url), 'utf8'))
const tables = [...read('routes.json'), ...read('routes-departures.json')]

const routerOptions = [false, true].flatMap((caseSensitive) =>
  [false, true].map((ignoreTrailingSlash) => ({ caseSensitive, ignoreTrailingSlash })),
)

for (const options of [...routerOptions, { compile: true }]) {
  t.test(`every recorded request gets Flight's answer with ${JSON.stringify(options)}`, async (t) => {
    for (const { name, routes, cases } of tables) {
      const app = await build(t, {}, { routerOptions: options, logger: false })
      let hits: any[] = []
      for (const [index, { pattern, pass }] of routes.entries()) {
        app.flight.route(pattern, (ctx, ...values) => {
          const params = Object.fromEntries(Object.keys(ctx.params).map((key, at) => [key, values[at] || null]))
          hits.push({ route: index, params, splat: ctx.route.splat })
          return pass ?? 'ok'
        })
      }

      const answers: any[] = []
      for (const { request, hits: expected } of cases) {
        const [method, url] = request.split(' ')
        hits = []
        const { statusCode } = await app.inject({ method, url })
        for (const [at, hit] of hits.entries()) if (expected[at]?.splat === undefined) delete hit.splat
        answers.push({ request, status: statusCode, hits })
      }
      t.strictSame(answers, cases, name)
    }
  })
}
