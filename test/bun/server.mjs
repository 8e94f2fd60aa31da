// The four plugins in one server, for either runtime. Its argument is a folder to write in, and it prints its port.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import Fastify from 'fastify'
import flight from 'fastify-flight'
import jwt, { fileStore } from 'fastify-flight/jwt'
import session from 'fastify-flight/session'
import views from 'fastify-flight/views'

const inFolder = (...names) => join(process.argv[2], ...names)
for (const name of ['views', 'uploads']) mkdirSync(inFolder(name), { recursive: true })
writeFileSync(inFolder('views', 'layout.eta'), '<main><%~ content %></main>')
writeFileSync(inFolder('views', 'me.eta'), '<%= user %>')

const app = Fastify()
await app.register(flight, { limits: { fileSize: 1024 * 1024 }, uploadPath: inFolder('uploads') })
await app.register(session, { encryptionKey: 'k'.repeat(32), savePath: inFolder('sessions') })
await app.register(jwt, { secret: 's'.repeat(32), strict: true, store: fileStore(inFolder('tokens')) })
await app.register(views, { path: inFolder('views') })

app.flight.get('/runtime', () => (process.versions.bun ? 'bun' : 'node'))

let reached = 0
const secret = () => `secret ${++reached}`
app.flight.get('/reached', () => String(reached))
app.flight.post('/tokens/@role', (_, role) => app.jwt.issueTokens({ sub: 'ada', role }))
app.flight.post('/revoke', { middleware: app.jwt.guard() }, ({ req }) => app.jwt.revoke(req.jwtToken))
app.flight.get('/guarded/middleware', { middleware: app.jwt.guard({ roles: 'admin' }) }, secret)
app.flight.get('/guarded/hook', { onRequest: app.jwt.guard({ roles: 'admin' }) }, secret)
app.get('/guarded/native', { onRequest: app.jwt.guard({ roles: 'admin' }) }, secret)

app.flight.route('/pass/@name', (ctx, name) => {
  if (name === 'thrown') ctx.pass()
  return name === 'first' ? 'first route' : true
})
app.flight.route('/pass/@name', (ctx, name) => (name === 'scoped' || name === 'none' ? true : `second: ${name}`))
await app.register(async (scope) => {
  scope.addHook('onRequest', scope.jwt.guard())
  scope.flight.route('/pass/scoped', (ctx) => ({ user: ctx.req.user.sub, data: ctx.request.data }))
})

app.flight.post('/upload', async (ctx) => {
  const file = ctx.request.getFile('file')
  await file.moveTo(inFolder('kept'))
  return { name: file.name, size: file.size, note: ctx.request.data.note }
})
app.flight.put('/upload', (ctx) => readFileSync(ctx.request.getFile('file').path, 'utf8'))
app.flight.get('/download', (ctx) => ctx.download(inFolder('kept'), 'kept.bin'))
app.flight.get('/uploads/@count', async (_, count) => {
  const found = () =>
    readdirSync(inFolder('uploads'), { recursive: true, withFileTypes: true }).filter((one) => one.isFile())
  for (let tries = 0; tries < 400 && found().length !== Number(count); tries++) await setTimeout(25)
  return String(found().length)
})

app.flight.get('/csrf', (ctx) => ctx.session.csrfToken())
app.flight.get('/me', (ctx) => ctx.render('me', { user: ctx.session.get('user', 'guest') }))
app.flight.post('/login', { middleware: app.sessions.csrf() }, (ctx) => {
  ctx.session.regenerate(true).set('user', ctx.request.data.user)
  ctx.redirect('/me')
})
app.flight.post('/logout', (ctx) => void ctx.session.destroy())

console.log(new URL(await app.listen({ host: '127.0.0.1', port: 0 })).port)
