import { subscribe } from 'node:diagnostics_channel'
import type { FastifyInstance, RouteOptions } from 'fastify'
import { callStack, type Place } from './places.js'

/** A Fastify server that the module has made, and what was declared on it. */
export interface Application {
  readonly fastify: FastifyInstance
  /** The root, and each scope that has a route. */
  readonly scopes: Set<FastifyInstance>
  /** Every Fastify route, with the calls that led to it. */
  readonly stacks: Map<RouteOptions, readonly Place[]>
}

/** In a route's `config`, this leads back from the router's answer to the route's options. */
export const kOptions = Symbol('options')

/** Watches every Fastify server of this process from its creation, and keeps each from listening. */
export class Observer {
  readonly applications: Application[] = []
  /** The first application with fastify-flight that gets ready, whoever asked it to. */
  readonly started: Promise<Application>

  constructor() {
    this.started = new Promise((resolve, reject) => {
      subscribe('fastify.initialization', (message) => {
        const application = watch((message as { fastify: FastifyInstance }).fastify, resolve, reject)
        this.applications.push(application)
      })
    })
  }
}

export function hasFlight({ scopes }: Application): boolean {
  return [...scopes].some((scope) => scope.hasDecorator('flight'))
}

function watch(
  fastify: FastifyInstance,
  onStarted: (application: Application) => void,
  onFailed: (error: unknown) => void,
): Application {
  const application: Application = { fastify, scopes: new Set([fastify]), stacks: new Map() }

  // This hook runs inside the call that declares a route, so the core need not record where that was.
  fastify.addHook('onRoute', function (this: FastifyInstance, options: RouteOptions) {
    application.scopes.add(this)
    application.stacks.set(options, callStack())
    options.config = Object.assign({ ...options.config }, { [kOptions]: options })
  })
  fastify.addHook('onReady', async () => {
    // It is the first of these hooks, and the core's own is still to come. Whoever called ready() gets any error.
    if (hasFlight(application)) fastify.ready().then(() => onStarted(application), ignore)
  })

  /** What follows listen() is for a running server, so it never runs. A server that is not the one lets the module go on. */
  function listen(...args: unknown[]): Promise<string> {
    const address = 'http://127.0.0.1:0'
    const callback = args.find((arg) => typeof arg === 'function') as ((error: null, url: string) => void) | undefined
    return new Promise((resolve) => {
      fastify.ready().then(() => {
        if (hasFlight(application)) return
        callback?.(null, address)
        resolve(address)
      }, onFailed)
    })
  }
  Object.assign(fastify, { listen })
  return application
}

function ignore(): void {}
