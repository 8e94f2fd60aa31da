import type { Page } from 'playwright-core'
import t from 'tap'
import { PASSWORD, PNG, spawnBlog } from './support/blog.ts'
import { click, launchChromium, needsChromium } from './support/browser.ts'

const TITLE = '<script>alert(1)</script> & more'

async function enter(page: Page, action: 'Sign up' | 'Log in', username: string): Promise<void> {
  await page.getByLabel('Username').fill(username)
  await page.getByLabel('Password').fill(PASSWORD)
  await click(page, 'button', action)
}

const heading = (page: Page) => page.locator('h1').innerText()
const header = (page: Page) => page.getByRole('banner').innerText()

t.test('the blog in Chromium', needsChromium, async (t) => {
  const { origin } = await spawnBlog(t)
  const browser = await launchChromium(t)

  const problems: string[] = []
  async function visit(): Promise<Page> {
    const page = await browser.newPage({ baseURL: origin })
    page.on('console', (message) => message.type() === 'error' && problems.push(message.text()))
    page.on('pageerror', (error) => problems.push(error.message))
    page.on('dialog', (dialog) => {
      if (dialog.type() === 'alert') problems.push('A script in a post ran')
      void dialog.accept()
    })
    await page.route(
      (url) => url.origin !== origin,
      (route) => {
        problems.push(`A request for ${route.request().url()}`)
        return route.abort()
      },
    )
    await page.goto('/')
    return page
  }
  /** Chromium logs the status of a page that was refused. */
  const dropRefusals = () => problems.splice(0, Infinity, ...problems.filter((text) => !text.includes('status of 403')))

  const page = await visit()
  let post = ''

  await t.test('sign up, write and upload', async (t) => {
    await click(page, 'link', 'Sign up')
    await enter(page, 'Sign up', 'alice')
    t.match(await header(page), 'alice')

    await click(page, 'link', 'Write')
    await page.getByLabel('Title').fill(TITLE)
    await page.getByLabel('Text').fill(`A long word: ${'w'.repeat(200)}`)
    await page.getByLabel('Image').setInputFiles({ name: 'dot.png', mimeType: 'image/png', buffer: PNG })
    await click(page, 'button', 'Publish')
    post = new URL(page.url()).pathname
    t.equal(await heading(page), TITLE, 'markup in a title shows as text')
    t.ok(await page.getByRole('status').isVisible())
    t.equal(await page.evaluate(`document.querySelector('img[src^="${post}/image"]').naturalWidth`), 1)
  })

  await t.test('no page scrolls sideways on a phone', async (t) => {
    await page.setViewportSize({ width: 390, height: 844 })
    for (const url of ['/', '/archive', '/posts/create', `${post}/edit`, post]) {
      await page.goto(url)
      t.equal(await page.evaluate('document.documentElement.scrollWidth'), 390, url)
    }
  })

  await t.test('edit', async (t) => {
    await click(page, 'link', 'Edit')
    t.equal(await page.getByLabel('Title').inputValue(), TITLE)
    await page.getByLabel('Title').fill('Second thoughts')
    await click(page, 'button', 'Save')
    t.equal(await heading(page), 'Second thoughts')
    t.equal(await page.locator(`img[src^="${post}/image"]`).count(), 1, 'the image stays')
  })

  await t.test('a form without its token is refused', async (t) => {
    await click(page, 'link', 'Edit')
    await page.getByLabel('Title').fill('Forged')
    await page.evaluate(`document.querySelectorAll('[name=csrf_token]').forEach((input) => input.remove())`)
    t.equal(await click(page, 'button', 'Save'), 403)
    await page.goto(post)
    t.equal(await heading(page), 'Second thoughts')
    dropRefusals()
  })

  await t.test("one account cannot edit another's post", async (t) => {
    const other = await visit()
    await click(other, 'link', 'Sign up')
    await enter(other, 'Sign up', 'bob')
    t.equal((await other.goto(`${post}/edit`))!.status(), 403)
    await other.goto(post)
    t.equal(await other.getByRole('link', { name: 'Edit', exact: true }).count(), 0)
    await other.close()
    dropRefusals()
  })

  await t.test('log out, and log in under a new session id', async (t) => {
    await click(page, 'button', 'Log out')
    t.notMatch(await header(page), 'alice')
    await click(page, 'link', 'Log in')
    const id = async () => (await page.context().cookies())[0]!.value
    const before = await id()
    await enter(page, 'Log in', 'alice')
    t.match(await header(page), 'alice')
    t.not(await id(), before)
  })

  await t.test('delete', async (t) => {
    await page.goto(post)
    await click(page, 'button', 'Delete')
    t.equal((await page.request.get(post)).status(), 404)
  })

  await t.test('the OpenAPI page lists the routes', async (t) => {
    await page.goto('/api/docs')
    t.match(await page.getByText('/refresh').first().innerText(), 'refresh')
  })

  t.strictSame(problems, [], 'the console shows no error, and no request leaves the origin')
})
