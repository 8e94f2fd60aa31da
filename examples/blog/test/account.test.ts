import type { BrowserContext, Page } from 'playwright-core'
import t from 'tap'
import { api, openBlog, PASSWORD, spawnBlog, tokensOf, Visitor } from './support/blog.ts'
import { click, launchChromium, needsChromium } from './support/browser.ts'

const NEW_PASSWORD = 'battery staple'

async function open(browser: BrowserContext, url: string): Promise<Page> {
  const page = await browser.newPage()
  await page.goto(url)
  return page
}

async function logIn(page: Page, password = PASSWORD): Promise<number> {
  await page.getByLabel('Username').fill('alice')
  await page.getByLabel('Password').fill(password)
  return click(page, 'button', 'Log in')
}

const isLoggedIn = async ({ request }: BrowserContext) => (await request.get('/account', { maxRedirects: 0 })).ok()
const main = (page: Page) => page.getByRole('main').innerText()

t.test("a user's sessions in Chromium", needsChromium, async (t) => {
  const [{ origin }, browser] = await Promise.all([spawnBlog(t), launchChromium(t)])
  const [laptop, phone] = await Promise.all([0, 1].map(() => browser.newContext({ baseURL: origin })))
  const first = new Visitor(origin)
  await first.signUp('alice')
  await first.submit('/logout')
  const [page, other] = [await open(laptop, '/login'), await open(phone, '/login')]

  await t.test('only a remembered login outlasts the browser', async (t) => {
    await page.getByLabel('Remember me').check()
    await logIn(page, 'wrong password')
    await logIn(page)
    await logIn(other)
    t.equal(Math.round(((await laptop.cookies())[0]!.expires - Date.now() / 1000) / 86_400), 30)
    t.equal((await phone.cookies())[0]!.expires, -1)
  })

  await t.test('the account page lists them, and ends one', async (t) => {
    await page.setViewportSize({ width: 390, height: 844 })
    await click(page, 'link', 'Account')
    t.match((await page.getByRole('listitem').allInnerTexts()).toSorted(), [/^Another browser/, /^This browser/])
    t.equal(await page.evaluate('document.documentElement.scrollWidth'), 390)
    await click(page, 'button', 'End')
    t.strictSame([await isLoggedIn(laptop), await isLoggedIn(phone)], [true, false])
    t.equal(await page.getByRole('listitem').count(), 1)
  })

  await t.test('a change of password ends the other sessions and the tokens', async (t) => {
    await other.goto('/login')
    await logIn(other)
    const tokens = await tokensOf(origin, 'alice')
    const copy = new Visitor(origin)
    copy.cookies.set('flight_session', (await laptop.cookies())[0]!.value)
    async function change(current: string, next: string) {
      await page.getByLabel('Current password').fill(current)
      await page.getByLabel('New password').fill(next)
      return click(page, 'button', 'Change password')
    }
    const access = async () => [
      await isLoggedIn(laptop),
      await isLoggedIn(phone),
      await copy.isLoggedIn(),
      (await api(origin, 'GET /me', { token: tokens.access_token })).status,
    ]
    t.strictSame([await change('wrong password', NEW_PASSWORD), await change(PASSWORD, 'short')], [422, 422])
    t.strictSame(await access(), [true, true, true, 200])
    await change(PASSWORD, NEW_PASSWORD)
    t.strictSame(await access(), [true, false, false, 401])
    t.equal((await api(origin, 'POST /refresh', { body: { refresh_token: tokens.refresh_token } })).status, 401)
    t.ok((await laptop.cookies())[0]!.expires > 0, 'this browser is still remembered')
  })

  await t.test('a second tab that logs in or out gets a useful page', async (t) => {
    await other.goto('/login')
    const [second, third] = [await open(phone, '/login'), await open(phone, '/login')]
    t.equal(await logIn(other), 422, 'the old password is gone')
    await logIn(other, NEW_PASSWORD)
    t.equal(await logIn(second, NEW_PASSWORD), 200)
    t.match(await main(second), 'already logged in as alice')

    const writing = await open(phone, '/posts/create')
    await click(other, 'button', 'Log out')
    t.equal(await click(second, 'button', 'Log out'), 200)
    t.match(await main(second), 'You are logged out')

    await logIn(third, NEW_PASSWORD)
    t.match(await main(third), 'This form has expired')
    t.equal(await logIn(third, NEW_PASSWORD), 200, 'the form that it shows works')

    await writing.getByLabel('Title').fill('A title')
    await writing.getByLabel('Text').fill('</textarea> and more')
    t.equal(await click(writing, 'button', 'Publish'), 403)
    t.equal(await writing.getByLabel('What you wrote').inputValue(), 'A title\n\n</textarea> and more')
  })
})

t.test("a user cannot end another's session, and a form from another site starts none", async (t) => {
  const app = await openBlog(t)
  const [alice, laptop, bob] = [new Visitor(app), new Visitor(app), new Visitor(app)]
  await alice.signUp('alice')
  await laptop.logIn('alice')
  await bob.signUp('bob')
  const handle = /name="handle" value="([^"]+)"/.exec((await laptop.get('/account')).body)![1]!
  for (const each of [handle, alice.cookies.get('flight_session')!]) await bob.submit('/account/end', { handle: each })
  t.ok(await alice.isLoggedIn())

  for (const url of ['/login', '/logout']) {
    const { statusCode, cookies } = await app.inject({ method: 'POST', url, headers: { accept: 'text/html' } })
    t.strictSame([statusCode, cookies], [403, []], url)
  }
})

t.test('a login from before sessions had owners gets one with its next page', async (t) => {
  const app = await openBlog(t)
  app.get('/earlier-login', ({ session }) => session.set('user', { id: 1, username: 'editor' }).id())
  for (const url of ['/', '/nowhere']) {
    const visitor = new Visitor(app)
    await visitor.get('/earlier-login')
    await visitor.get(url)
    await app.sessions.destroyAll(1)
    t.notOk(await visitor.isLoggedIn(), url)
  }
})
