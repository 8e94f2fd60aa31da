import type { FastifyInstance } from 'fastify'
import { Router, type Context, type Engine, type GroupRouter, type Handler } from '@fastify-flight/core'
import { provide, type Middleware, type Route, type RouteBuilder, type RouteOptions } from '@fastify-flight/core'
import { typeOf } from '../support/exact.js'

class Cache {
  size = 0
  async connect(): Promise<void> {}
}

declare module '@fastify-flight/core' {
  interface FlightMethods {
    cache(): Cache
    connected(): Promise<Cache>
    whoami(): string
    // An application's own methods keep their types, though the engine has some of these names.
    websocket(port: number): string
    offEvent(id: number): boolean
  }
}

declare const app: FastifyInstance
const { flight } = app

typeOf(flight.websocket(80)).is<string>()
typeOf(flight.offEvent(1)).is<boolean>()

flight.register('cache', Cache, [], (cache) => (cache.size = 1))
flight.register('connected', Cache, [], (cache) => cache.connect())
flight.register('undeclared', Cache, [], (cache) => cache.connect())
// @ts-expect-error cache() would give a promise
flight.register('cache', Cache, [], (cache) => cache.connect())
flight.register('cache', Cache, [], (_cache, ctx) => typeOf(ctx).is<Context>(), { lifetime: 'request' })
// @ts-expect-error a shared instance belongs to no request
flight.register('cache', Cache, [], (_cache, ctx: Context) => ctx)

flight.map('whoami', function () {
  this.set('seen', true)
  return String(this.get('name')) + this.getUrl('home')
})
flight.map('whoami', function () {
  this.json({ seen: true })
  return 'req' in this ? this.request.ip : this.getUrl('home')
})
flight.map('whoami', function (this: Context) {
  return this.request.ip
})
flight.map('whoami', function (this: Engine) {
  return this.router().getRoutes()[0]!.pattern
})
flight.map('route', function (pattern: string, handler: Handler) {
  return this._route(pattern, handler)
})

export class Logged extends Router {
  override route(pattern: string | RegExp, ...rest: unknown[]): Route {
    return super.route(`/v1${String(pattern)}`, ...(rest as [never]))
  }
  override post(pattern: string | RegExp, ...rest: unknown[]): Route {
    return super.post(pattern, ...(rest as [RouteOptions, Handler]))
  }
  override put(pattern: string | RegExp, ...rest: any[]): Route {
    return super.put(pattern, ...(rest as [Handler]))
  }
  override group(prefix: string, declare: (router: any) => unknown, middleware?: Middleware | readonly Middleware[]) {
    super.group(prefix, declare, middleware)
  }
  websocket(port: number): number {
    return port
  }
}

// Code that declares routes for others.
declare const options: RouteOptions
declare const either: Handler | [typeof Cache, 'connect']
declare function more(router: RouteBuilder): void
declare function inAdmin(router: GroupRouter<'/admin'>): void
more(flight)
flight.group('/admin', inAdmin, [provide(() => ({ user: 1 }))])
flight.get('/', options, (ctx: Context) => ctx.req.body)
flight.get('/', either)
export function page<Pattern extends string>(pattern: Pattern, handler: (ctx: Context<unknown>) => unknown): Route {
  return flight.get(pattern as string, handler)
}
export let route = flight.get('/a', () => '')
route = flight.get('/b/@id', () => '')
declare const rest: [Handler] | [RouteOptions, Handler]
declare const untyped: any
flight.route('/', ...rest)
flight.get('/', ...rest)
flight.post('/', ...untyped)
flight.resource('/posts', { index() {} }, { middleware: [(ctx) => typeOf(ctx).is<Context>()] })
