import Fastify from 'fastify'
import flight, {
  currentContext,
  html,
  type Context,
  type Html,
  type UploadedFile,
  type UploadedFiles,
} from '@fastify-flight/core'
import { typeOf } from '../support/exact.js'

declare module '@fastify-flight/core' {
  interface FlightConditions {
    olderThan: [years: number]
  }
}

class SoldOut extends Error {
  item = 'tea'
}

const app = Fastify()
await app.register(flight, { ambient: true })

app.flight.onError(SoldOut, (ctx, error) => {
  typeOf(ctx).is<Context>()
  typeOf(error.item).is<string>()
})
app.flight.onError(404, (_ctx, error) => typeOf(error.statusCode).is<number | undefined>())
app.flight.onError((_ctx, error) => typeOf(error.message).is<string>())
app.flight.onError([SoldOut, 410], (_ctx, error) => {
  // @ts-expect-error an error that matched by its status may be of any class
  return error.item
})
// @ts-expect-error not a class of errors
app.flight.onError(Date, () => '')

app.flight.condition('olderThan', (ctx, years) => {
  typeOf(ctx).is<Context>()
  typeOf(years).is<number>()
  return years > 17
})
// @ts-expect-error a condition is synchronous
app.flight.condition('olderThan', async () => true)

app.flight.onEvent('flight.cache.checked', (validator, hit) => {
  typeOf(validator).is<'etag' | 'lastModified'>()
  typeOf(hit).is<boolean>()
})
app.flight.response.addResponseBodyCallback((body) => (typeOf(body).is<string>(), Buffer.from(body)))
// @ts-expect-error a body callback gives the body
app.flight.response.addResponseBodyCallback(() => {})

typeOf(currentContext()).is<Context>()
typeOf(html`<p>${1}</p>`).is<Html>()

app.flight.get('/', async (ctx) => {
  ctx.condition('olderThan', 18)
  ctx.condition('userAgentMatches', /bot/)
  // @ts-expect-error years are a number
  ctx.condition('olderThan', '18')
  // @ts-expect-error the name is missing
  ctx.condition('hostNameIs')

  typeOf(ctx.download('a.pdf')).is<PromiseLike<void>>()
  await ctx.download('a.pdf', { root: 'files' })
  await ctx.download('a.pdf', 'b.pdf', { root: 'files' })
  // @ts-expect-error not an option
  await ctx.download('a.pdf', { folder: 'files' })
  // @ts-expect-error not a kind of ETag
  ctx.etag('a', 'feeble')
  // @ts-expect-error only false is a time
  ctx.response.cache(true)
  typeOf(() => ctx.fail(404)).is<() => never>()

  const { request } = ctx
  typeOf(request.url).is<string>()
  typeOf(request.length).is<number>()
  typeOf(request.ajax).is<boolean>()
  typeOf(request.scheme).is<'http' | 'https'>()
  typeOf(request.query).is<Record<string, unknown>>()
  typeOf(request.data).is<Record<string, unknown>>()
  typeOf(request.cookies).is<Record<string, string | undefined>>()
  typeOf(request.getBody()).is<string>()
  typeOf(request.files).is<UploadedFiles>()
  typeOf(request.getFile('photo')).is<UploadedFile | undefined>()
  typeOf(request.getFiles('photos')).is<UploadedFile[]>()
  typeOf(request.getFile('photo')!.size).is<number>()
})
