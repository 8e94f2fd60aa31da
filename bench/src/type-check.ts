// Times the compiler on 500 typed Flight routes, and on the same routes declared natively with the Zod provider.
// Usage: node bench/dist/type-check.js [rounds]
import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import ts from 'typescript'

const ROUTES = 500
const GOAL = 2

const SOURCES = {
  native: {
    start: `import type { ZodTypeProvider } from 'fastify-type-provider-zod'
      const typed = app.withTypeProvider<ZodTypeProvider>()`,
    route: (n: number): string => `typed.post('/teams/:team/things${n}/:id', { schema: schema${n} },
      async (request) => ({ id: request.params.id, name${n}: request.body.name${n} + request.query.page }))`,
  },
  flight: {
    start: `import '@fastify-flight/core'
      declare module '@fastify-flight/core' { interface FlightTypeOptions { strict: true } }`,
    route: (n: number): string => `app.flight.post('/teams/@team/things${n}/@id', { schema: schema${n} },
      async (ctx) => ({ id: ctx.req.params.id, name${n}: ctx.request.data.name${n} + ctx.request.query.page }))`,
  },
}

type Name = keyof typeof SOURCES

function sourceOf(name: Name): string {
  const { start, route } = SOURCES[name]
  const routes = Array.from(
    { length: ROUTES },
    (_, n) => `const schema${n} = {
      params: z.object({ team: z.string(), id: z.coerce.number() }),
      querystring: z.object({ page: z.coerce.number().default(1) }),
      body: z.object({ name${n}: z.string(), tags: z.array(z.string()).optional() }),
      response: { 200: z.object({ id: z.number(), name${n}: z.string() }) },
    }
    ${route(n)}`,
  )
  // A number in the place of the name must be refused, or the routes would not be typed at all.
  const mistake = route(0)
    .replace(/name0: .*/, 'name0: 1 }))')
    .replaceAll('\n', '')
  return `import type { FastifyInstance } from 'fastify'
    import { z } from 'zod'
    declare const app: FastifyInstance
    ${start}
    ${routes.join('\n')}
    // @ts-expect-error
    ${mistake}`
}

/** The seconds of processor time that checking takes, without loading and parsing. */
function check(name: Name): number {
  const path = fileURLToPath(new URL('routes.mts', import.meta.url))
  const options = { strict: true, noEmit: true, skipLibCheck: true, module: ts.ModuleKind.NodeNext, types: ['node'] }
  const host = ts.createCompilerHost(options)
  const readFile = host.readFile.bind(host)
  host.readFile = (file) => (file === path ? sourceOf(name) : readFile(file))
  const program = ts.createProgram([path], options, host)

  const before = process.cpuUsage()
  const problems = ts.getPreEmitDiagnostics(program)
  const { user, system } = process.cpuUsage(before)
  if (problems.length > 0) throw new Error(ts.formatDiagnostics(problems.slice(0, 3), host))
  return (user + system) / 1e6
}

function compare(rounds: number): void {
  const time = (name: Name): number => Number(execFileSync(process.execPath, [fileURLToPath(import.meta.url), name]))
  const ratios = Array.from({ length: rounds }, () => {
    const [native, flight] = [time('native'), time('flight')]
    console.log(`native ${native.toFixed(2)} s, flight ${flight.toFixed(2)} s`)
    return flight / native
  })
  const median = ratios.toSorted((a, b) => a - b)[Math.floor(rounds / 2)]!
  console.log(`${ROUTES} routes: ${median.toFixed(2)} times as long as native routes (goal: at most ${GOAL})`)
}

const [argument = '3'] = process.argv.slice(2)
if (Object.hasOwn(SOURCES, argument)) console.log(String(check(argument as Name)))
else compare(Number(argument))
