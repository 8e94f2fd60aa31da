import type { FastifyInstance, FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { DecoratorClash } from './errors.js'
import { statusOf } from './failure.js'
import { engineOf, EXTENSION_VARIABLE, PATH_VARIABLE } from './neighbours.js'
import { readSettings, type ViewsOptions } from './settings.js'
import { Site } from './site.js'
import { View, type RenderOptions } from './view.js'
import { Views } from './views.js'

declare module 'fastify' {
  interface FastifyInstance {
    /** Rendering outside a request, and the settings that requests share. */
    readonly views: Views
  }
  interface FastifyRequest {
    readonly view: View
  }
  interface FastifyReply {
    /** Sends a page in its layout. Return the result from the handler. */
    render(name: string, data?: object, options?: RenderOptions): FastifyReply | PromiseLike<unknown>
  }
  interface FlightContextExtensions {
    readonly view: View
    /** Answers with a page in its layout. With a `key`, the template alone becomes that view variable instead. */
    render(name: string, data?: object, key?: string | RenderOptions): void | PromiseLike<void>
  }
}

async function register(fastify: FastifyInstance, options: ViewsOptions): Promise<void> {
  const settings = readSettings(options)
  if (fastify.hasDecorator('views')) throw new DecoratorClash('fastify.views')
  if (fastify.hasRequestDecorator('view')) throw new DecoratorClash('request.view')
  if (fastify.hasReplyDecorator('render')) throw new DecoratorClash('reply.render')

  const site = new Site(fastify, settings)
  const ofScope = new WeakMap<FastifyInstance, Views>()
  // On the raw request, because a Flight route that passes may be followed by another Fastify request for the same one.
  const key = Symbol('flight.view')
  const slots = (request: FastifyRequest): Record<symbol, View | undefined> =>
    request.raw as unknown as Record<symbol, View | undefined>

  fastify.decorate('views', {
    getter(this: FastifyInstance): Views {
      if (!ofScope.has(this)) ofScope.set(this, new Views(site, this))
      return ofScope.get(this)!
    },
  })
  fastify.decorateRequest('view', {
    getter(this: FastifyRequest): View {
      const view = (slots(this)[key] ??= new View(site, fastify))
      view.request = this
      return view
    },
  })
  fastify.decorateReply('render', function (this: FastifyReply, name: string, data?: object, own?: RenderOptions) {
    const { request } = this
    // A view that has nothing to remember need not be kept on the request.
    const isKept = settings.preserveVars || slots(request)[key] !== undefined
    return send(this, isKept ? request.view : new View(site, fastify, request), name, data, own)
  })

  fastify.addHook('onReady', async () => {
    site.start()
    const flight = engineOf(fastify)
    // In a plugin below the core's, these settings are that plugin's alone.
    if (flight === undefined || !Object.hasOwn(fastify, 'flight')) return
    if (flight.get(PATH_VARIABLE) === undefined) flight.set(PATH_VARIABLE, settings.path)
    if (flight.get(EXTENSION_VARIABLE) === undefined) flight.set(EXTENSION_VARIABLE, settings.extension)
  })
}

/** A failure is sent too, so that it ends the request even if the handler has dropped the result. */
function send(
  reply: FastifyReply,
  view: View,
  name: string,
  data: object | undefined,
  options: RenderOptions | undefined,
): FastifyReply | Promise<unknown> {
  const sendPage = (page: string): FastifyReply =>
    (reply.hasHeader('content-type') ? reply : reply.type('text/html; charset=utf-8')).send(page)
  const sendError = (error: unknown): FastifyReply => reply.code(statusOf(error) ?? 500).send(error)
  let page: string | Promise<string>
  try {
    page = view.page(name, data, options)
  } catch (error) {
    return sendError(error)
  }
  return typeof page === 'string'
    ? sendPage(page)
    : page.then(sendPage, sendError).catch((error: unknown) => reply.log.error({ err: error }))
}

/**
 * Adds `reply.render`, `request.view` and `fastify.views`: templates with layouts, partials and blocks.
 *
 * @example
 * await app.register(views, { path: 'views' })
 * app.get('/', (request, reply) => reply.render('home', { title: 'Home' }))
 */
export const views: FastifyPluginAsync<ViewsOptions> = fastifyPlugin(register, {
  name: '@fastify-flight/views',
  fastify: '5.x',
})
