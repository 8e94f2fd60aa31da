// Two whole applications, each written on several stacks. Their code is in `../applications/`.
import * as api from '../applications/api/requests.js'
import { openBunSql, openPg, openPostgresJs, type Query } from '../applications/drivers.js'
import { setUpItems } from '../applications/items.js'
import type { SessionPlugin } from '../applications/site/fastify.js'
import * as site from '../applications/site/requests.js'
import { checkAnswers } from '../check.js'
import { missingServer } from '../database/servers.js'
import type { Contender, Scenario } from '../scenario.js'

type Listen = Contender['listen']

function apiOn(name: string, listen: Listen, checks = api.refusals): Contender {
  return { name, listen, exchanges: async () => api.mix(), check: (url) => checkAnswers(url, checks()) }
}

function ourApi(name: string, options = {}, tokens: 'files' | 'memory' = 'files'): Contender {
  const listen: Listen = async () => (await import('../applications/api/flight.js')).listen(options, tokens)
  return apiOn(name, listen, () => [...api.refusals(), ...api.revocation()])
}

function fastifyApi(name: string, open = openPg): Contender {
  return apiOn(name, async () => (await import('../applications/api/fastify.js')).listen(await open()))
}

function elysiaApi(name: string, open: () => Promise<Query>): Contender {
  return onBun(apiOn(name, async () => (await import('../applications/api/elysia.js')).listen(await open())))
}

function siteOn(name: string, field: site.TokenField, listen: Listen): Contender {
  return { name, listen, exchanges: (url) => site.mix(url, field), check: (url) => site.checkForm(url, field) }
}

function ourSite(name: string, options = {}): Contender {
  return siteOn(name, 'csrf_token', async () => (await import('../applications/site/flight.js')).listen(options))
}

function fastifySite(name: string, plugin: SessionPlugin, open = openPg): Contender {
  return siteOn(name, '_csrf', async () =>
    (await import('../applications/site/fastify.js')).listen(plugin, await open()),
  )
}

function onBun(contender: Contender): Contender {
  return { ...contender, name: `${contender.name}, on Bun`, runtime: 'bun' }
}

function extra(contender: Contender): Contender {
  return { ...contender, isExtra: true }
}

const PIPELINE = { pipeline: true }

const common = {
  measures: 'throughput',
  exchanges: [],
  // The requests that a turn leaves unanswered cost more here, so the turns are longer.
  turn: 0.5,
  // There is more code to compile than in the small scenarios, and each route is called less often.
  timeFactor: 2,
  obstacle: () => missingServer('postgres'),
  setUp: setUpItems,
} satisfies Partial<Scenario>

// Our sessions are rewritten once a minute, and read in full for a few seconds after that. All visitors log in at once,
// so in a long round a whole minute's share of that work could fall into the few measured seconds.
const withFreshSessions = { ...common, renews: true, settle: 2.5 } satisfies Partial<Scenario>

export const scenarios: Scenario[] = [
  {
    ...common,
    name: 'api',
    title: 'An API: 200 routes, JWT, Zod and PostgreSQL',
    contenders: [
      ourApi('flight'),
      ourApi('flight, pipeline', PIPELINE),
      extra(ourApi('flight, memory store, pipeline', PIPELINE, 'memory')),
      fastifyApi('fastify'),
      extra(fastifyApi('fastify, postgres.js', openPostgresJs)),
      apiOn('hono', async () => (await import('../applications/api/hono.js')).listen()),
    ],
    pairs: [
      ...['flight', 'flight, pipeline', 'flight, memory store, pipeline'].map((ours) => ({
        ours,
        beside: 'fastify',
        orFaster: ['hono'],
        goal: 1.25,
      })),
      { ours: 'flight, pipeline', beside: 'fastify, postgres.js' },
    ],
  },
  {
    ...withFreshSessions,
    name: 'site',
    title: 'A site: session, CSRF token, PostgreSQL and a page of 20 rows',
    contenders: [
      ourSite('flight'),
      ourSite('flight, pipeline', PIPELINE),
      fastifySite('fastify, session', '@fastify/session'),
      fastifySite('fastify, secure-session', '@fastify/secure-session'),
      extra(fastifySite('fastify, secure-session, postgres.js', '@fastify/secure-session', openPostgresJs)),
      siteOn('hono', undefined, async () => (await import('../applications/site/hono.js')).listen()),
    ],
    pairs: [
      ...['flight', 'flight, pipeline'].map((ours) => ({
        ours,
        beside: 'fastify, session',
        orFaster: ['fastify, secure-session', 'hono'],
        goal: 1.5,
      })),
      { ours: 'flight, pipeline', beside: 'fastify, secure-session, postgres.js' },
    ],
  },
  {
    ...common,
    name: 'api-bun',
    title: 'The API on Bun',
    contenders: [
      onBun(ourApi('flight')),
      onBun(ourApi('flight, pipeline', PIPELINE)),
      ourApi('flight'),
      elysiaApi('elysia, pg', openPg),
      elysiaApi('elysia, Bun.SQL', openBunSql),
    ],
    pairs: [
      { ours: 'flight, on Bun', beside: 'flight' },
      { ours: 'flight, on Bun', beside: 'elysia, pg, on Bun' },
      { ours: 'flight, on Bun', beside: 'elysia, Bun.SQL, on Bun' },
      { ours: 'flight, pipeline, on Bun', beside: 'elysia, pg, on Bun', orFaster: ['elysia, Bun.SQL, on Bun'] },
    ],
  },
  {
    ...withFreshSessions,
    name: 'site-bun',
    title: 'The site on Bun',
    contenders: [onBun(ourSite('flight')), ourSite('flight')],
    pairs: [{ ours: 'flight, on Bun', beside: 'flight' }],
  },
]
