// Each flow runs on Bun and on Node.js, and must give the same answers on both.
import { spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { connect } from 'node:net'
import { join } from 'node:path'
import t from 'tap'
import { findRuntime } from '../../bench/dist/runtimes.js'

const folder = t.testdir()

for (const runtime of ['node', 'bun']) {
  t.test(`on ${runtime}`, async (t) => {
    const args = [join(import.meta.dirname, 'server.mjs'), join(folder, runtime)]
    const env = { PATH: process.env.PATH }
    const server = spawn(findRuntime(runtime).program, args, { env, stdio: ['ignore', 'pipe', 'inherit'] })
    t.teardown(() => void server.kill('SIGKILL'))
    const port = Number(String((await once(server.stdout, 'data'))[0]))

    const send = (path: string, init: RequestInit = {}) =>
      fetch(`http://127.0.0.1:${port}${path}`, { redirect: 'manual', ...init })
    async function answer(path: string, init?: RequestInit) {
      const response = await send(path, init)
      const text = await response.text()
      return response.ok ? text : response.status
    }
    async function bearer(role: string) {
      const { access_token } = await (await send(`/tokens/${role}`, { method: 'POST' })).json()
      return { authorization: `Bearer ${access_token}` }
    }
    function form(fields: Record<string, string>, content: BlobPart) {
      const body = new FormData()
      for (const [name, value] of Object.entries(fields)) body.set(name, value)
      body.set('file', new Blob([content]), 'café.bin')
      return { method: 'POST', body }
    }
    t.equal(await answer('/runtime'), runtime)

    t.test('a guard lets only a live token with the role through', async (t) => {
      const [admin, member, revoked] = [await bearer('admin'), await bearer('member'), await bearer('admin')]
      await answer('/revoke', { method: 'POST', headers: revoked })
      const forged = { authorization: `${admin.authorization.slice(0, -8)}AAAAAAAA` }

      for (const [index, kind] of ['middleware', 'hook', 'native'].entries()) {
        const answers: unknown[] = []
        for (const headers of [{}, forged, revoked, member, admin])
          answers.push(await answer(`/guarded/${kind}`, { headers }))
        t.strictSame(answers, [401, 401, 401, 403, `secret ${index + 1}`], kind)
      }
      t.equal(await answer('/reached'), '3')
    })

    t.test("a pass reaches the next route, through that route's hooks and with the body", async (t) => {
      t.equal(await answer('/pass/first'), 'first route')
      t.equal(await answer('/pass/returned'), 'second: returned')
      t.equal(await answer('/pass/thrown'), 'second: thrown')
      t.equal(await answer('/pass/none'), 404)
      t.equal(await answer('/pass/scoped'), 401)
      const posted = { method: 'POST', headers: await bearer('member'), body: new URLSearchParams({ a: 'é' }) }
      t.equal(await answer('/pass/scoped', posted), '{"user":"ada","data":{"a":"é"}}')
    })

    t.test('an upload arrives whole, is limited, and leaves no file', async (t) => {
      const content = randomBytes(700_000)
      t.equal(await answer('/upload', form({ note: 'né' }, content)), '{"name":"café.bin","size":700000,"note":"né"}')
      t.ok(content.equals(Buffer.from(await (await send('/download')).arrayBuffer())))
      t.equal(await answer('/upload', form({ _method: 'PUT' }, 'overridden')), 'overridden')
      t.equal(await answer('/upload', form({}, Buffer.alloc(1024 * 1024 + 1))), 413)
      t.equal(await answer('/uploads/0'), '0')
    })

    t.test('a client that hangs up in mid-upload leaves no file', async (t) => {
      const socket = connect(port, '127.0.0.1')
      const head = 'Host: a\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: 900000'
      const part = '--b\r\nContent-Disposition: form-data; name="file"; filename="a"'
      socket.write(`POST /upload HTTP/1.1\r\n${head}\r\n\r\n${part}\r\n\r\n${'x'.repeat(200_000)}`)
      t.equal(await answer('/uploads/1'), '1')
      socket.destroy()
      t.equal(await answer('/uploads/0'), '0')
    })

    t.test('a login needs the CSRF token and gets a new id, and a logout ends it', async (t) => {
      const cookieOf = (response: Response) => ({ cookie: response.headers.getSetCookie()[0]!.split(';')[0]! })
      const first = await send('/csrf')
      const [guest, token] = [cookieOf(first), await first.text()]
      const logIn = (csrf_token: string) =>
        send('/login', { method: 'POST', headers: guest, body: new URLSearchParams({ csrf_token, user: '<Ada>' }) })

      t.equal((await logIn('guess')).status, 403)
      const user = cookieOf(await logIn(token))
      const page = await send('/me', { headers: user })
      t.equal(await page.text(), '<main>&lt;Ada&gt;</main>')
      t.match(page.headers.get('cache-control'), 'private')
      t.equal(await answer('/me', { headers: guest }), '<main>guest</main>')

      await answer('/logout', { method: 'POST', headers: user })
      t.equal(await answer('/me', { headers: user }), '<main>guest</main>')
    })
  })
}
