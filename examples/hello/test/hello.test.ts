import { spawn } from 'node:child_process'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import t from 'tap'
import { buildApp } from '../dist/app.js'

const app = await buildApp()
t.teardown(() => app.close())

t.test('the home page links to routes that answer', async (t) => {
  const links = (await app.inject('/')).json().try
  t.strictSame(links, ['/hello/bob', '/blog/2024', '/api/status'])
  for (const link of links) t.equal((await app.inject(link)).statusCode, 200, link)
})

t.test('the greeting goes through both filters', async (t) => {
  t.equal((await app.inject('/hello/bob')).body, 'Hello, Bob! Have a nice day!')
})

t.test('the blog takes an optional year and month, in digits', async (t) => {
  t.strictSame((await app.inject('/blog')).json(), {})
  t.strictSame((await app.inject('/blog/2024/05')).json(), { year: '2024', month: '05' })
  t.equal((await app.inject('/blog/latest')).statusCode, 404)
})

t.test('middleware applies to its group alone', async (t) => {
  t.equal((await app.inject('/api/status')).headers['cache-control'], 'no-store')
  t.equal((await app.inject('/')).headers['cache-control'], undefined)
})

t.test('the server listens on loopback at PORT and prints its URL', async (t) => {
  const server = spawn(process.execPath, [fileURLToPath(new URL('../dist/server.js', import.meta.url))], {
    env: { PORT: '0' },
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  t.teardown(() => server.kill())

  const { value: line } = await createInterface(server.stdout)[Symbol.asyncIterator]().next()
  t.match(line, /^Listening on http:\/\/127\.0\.0\.1:(?!3000$)\d+$/)
  const response = await fetch(`${line.split(' ').at(-1)}/api/status`)
  t.strictSame(await response.json(), { status: 'ok' })
})
