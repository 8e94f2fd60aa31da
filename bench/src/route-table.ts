// One table of JSON routes with two parameters, in each framework.
import type { RouteShorthandOptions } from 'fastify'
import { listenOn, onFastify, onFlight, type Setup } from './contenders.js'
import type { Contender, Exchange } from './scenario.js'

/** A response schema, as Fastify advises. Only the last route has it: compiling thousands would be all of a start-up. */
function optionsFor(index: number, count: number): RouteShorthandOptions {
  const properties = { a: { type: 'string' }, b: { type: 'string' } }
  return index === count - 1 ? { schema: { response: { 200: { type: 'object', properties } } } } : {}
}

export function requestFor(index: number): Exchange {
  return { path: `/r${index}/alpha/42`, expect: { status: 200, body: '{"a":"alpha","b":"42"}' } }
}

export function nativeRoutes(count: number): Setup {
  return (app) => {
    for (let i = 0; i < count; i++) {
      app.get<{ Params: { a: string; b: string } }>(`/r${i}/:a/:b`, optionsFor(i, count), ({ params }) => ({
        a: params.a,
        b: params.b,
      }))
    }
  }
}

export function fastifyTable(count: number): Contender {
  return onFastify(nativeRoutes(count))
}

export function flightTable(count: number, name?: string): Contender {
  return onFlight((app) => {
    for (let i = 0; i < count; i++) app.flight.get(`/r${i}/@a/@b`, optionsFor(i, count), (_, a, b) => ({ a, b }))
  }, name)
}

export function honoTable(count: number): Contender {
  return {
    name: 'hono',
    async listen(): Promise<string> {
      const { Hono } = await import('hono')
      const { createAdaptorServer } = await import('@hono/node-server')
      const app = new Hono()
      for (let i = 0; i < count; i++)
        app.get(`/r${i}/:a/:b`, (c) => c.json({ a: c.req.param('a'), b: c.req.param('b') }))
      return listenOn(createAdaptorServer(app))
    },
  }
}

export function expressTable(count: number): Contender {
  return {
    name: 'express',
    async listen(): Promise<string> {
      const { createServer } = await import('node:http')
      const { default: express } = await import('express')
      // No other contender computes an ETag or names itself.
      const app = express().disable('etag').disable('x-powered-by')
      for (let i = 0; i < count; i++)
        app.get(`/r${i}/:a/:b`, ({ params }, res) => res.json({ a: params.a, b: params.b }))
      return listenOn(createServer(app))
    },
  }
}

/** The least that any framework on `node:http` must do. */
export function bareTable(count: number): Contender {
  return {
    name: 'node:http',
    async listen(): Promise<string> {
      const { createServer } = await import('node:http')
      const known = new Set(Array.from({ length: count }, (_, i) => `r${i}`))
      const server = createServer((req, res) => {
        const [, first = '', a, b] = req.url!.split('/')
        if (!known.has(first)) return void res.writeHead(404).end()
        const body = JSON.stringify({ a, b })
        const headers = { 'content-type': 'application/json; charset=utf-8', 'content-length': Buffer.byteLength(body) }
        res.writeHead(200, headers).end(body)
      })
      return listenOn(server)
    },
  }
}
