import views, { ejs, eta, handlebars, liquid, nunjucks, type Helpers, type View } from '@fastify-flight/views'
import Fastify from 'fastify'
import Handlebars from 'handlebars'
import * as LiquidJs from 'liquidjs'

const app = Fastify()
await app.register(views, { path: ['theme', 'views'], preserveVars: true })
app.views.configure({ layout: false, globals: { a: 1 }, path: 'more' }) satisfies View
// @ts-expect-error
app.views.configure({ cache: false })

app.get('/', (request, reply) => {
  // @ts-expect-error
  request.view.configure({})
  return reply.render('page', {}, { block: request.headers.host })
})

eta({ autoEscape: true, setup: (engine) => engine.loadTemplate('@a', 'a') })
ejs({ strict: true, setup: (engine) => void (engine.delimiter = '?') })
nunjucks({ trimBlocks: true, setup: (engine) => engine.addFilter('shout', (text: string) => text) })
handlebars({ module: Handlebars, setup: (engine) => engine.registerHelper('shout', (text: string) => text) })
handlebars({ setup: (engine: typeof Handlebars) => engine.unregisterHelper('log') })
liquid({ module: LiquidJs, setup: (engine) => engine.registerFilter('shout', (text: string) => text) })
liquid({ setup: (engine: LiquidJs.Liquid) => engine.options.cache })
// @ts-expect-error
liquid({ setup: (engine) => engine.nothing })

export const helpers: Helpers = {
  partial: () => '',
  layout: () => '',
  block: () => '',
  getUrl: undefined,
  csrf: undefined,
}

declare const fromSettings: Record<string, unknown>
ejs(fromSettings)
