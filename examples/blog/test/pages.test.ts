import { chromium } from 'playwright-core'
import t from 'tap'
import { findProgram, skipUnless } from '../../../test/support/programs.ts'
import { helpers } from '../dist/pages/helpers.js'
import { api, openBlog, PNG, tokensOf, Visitor } from './support/blog.ts'

const executablePath = findProgram('chromium') ?? findProgram('chromium-browser')
const MIB = 2 ** 20
const photo = (size: number) => Buffer.concat([PNG], size)

const app = await openBlog(t)
const alice = new Visitor(app)
await alice.signUp('alice')
const { access_token: token } = await tokensOf(app, 'alice')
for (let n = 1; n <= 45; n++) await api(app, 'POST /posts', { token, body: { title: `Post <${n}>`, body: 'Text' } })

t.test('a list of posts comes alone as a fragment, which leaves the flash message for a page', async (t) => {
  await alice.publish({ title: 'Flashing' })
  for (const url of ['/?page=2', '/archive?page=2']) {
    const { body } = await alice.get(`${url}&only=listing`)
    t.match(body, /^<div class="cards">.*Post &lt;20&gt;.*rel="next"/s)
    t.ok((await new Visitor(app).get(url)).body.includes(body), 'it is a part of the whole page')
  }
  t.match((await alice.get('/')).body, 'role="status"')
})

t.test('a photo that is too large is an error on the form, and the draft stays', async (t) => {
  const post = await alice.publish({ title: 'Fits', image: new File([photo(5 * MIB)], 'fits.png') })
  const draft = { title: 'Long <trip>', body: 'My draft', image: new File([photo(5 * MIB + 1)], 'big.png') }
  for (const answer of [await alice.submit('/posts', draft), await alice.submit(post, { _method: 'PUT', ...draft })]) {
    t.equal(answer.status, 422)
    t.match(answer.body, /role="alert">\s*<p>The image is too large.*value="Long &lt;trip&gt;".*>My draft</s)
  }
  t.notMatch((await alice.get('/')).body, 'trip')
})

t.test('an excerpt ends at a whole character, in any script', async (t) => {
  for (const character of ['🛫', '👩‍👩‍👧', '🇯🇵', 'e\u0301', 'कि', 'น้ำ', '𠮷', '한'.normalize('NFD'), 'بَ']) {
    for (const start of ['', 'a', 'ab', 'A short word ']) {
      const excerpt = helpers.excerpt(start + character.repeat(300))
      t.match(excerpt, new RegExp(`^${start}(?:${character}){20,}…$`, 'u'))
    }
  }
  t.match(helpers.excerpt('words '.repeat(50)), /^(?:words ){32}words…$/)
  t.equal(helpers.excerpt('Short.\n\nMore.'), 'Short.')
})

t.test('the pages in Chromium', skipUnless(executablePath, 'Chromium', 'chromium'), async (t) => {
  const baseURL = await app.listen({ host: '127.0.0.1', port: 0 })
  const args = ['--disable-gpu', '--disable-background-networking', '--disable-component-update', '--disable-sync']
  const browser = await chromium.launch({ executablePath, args })
  t.teardown(() => browser.close())
  async function visit(url: string, javaScriptEnabled = true) {
    const page = await browser.newPage({ baseURL, javaScriptEnabled })
    await page.context().addCookies([...alice.cookies].map(([name, value]) => ({ name, value, url: baseURL })))
    await page.goto(url)
    return page
  }
  const statusOf = async (post: string) => (await new Visitor(app).get(post)).status

  await t.test('older posts are added to the page, until there are no more', async (t) => {
    const page = await visit('/')
    const older = page.getByRole('link', { name: 'Older posts' })
    for (const last of ['Post <10>', 'Post <1>']) {
      await older.click()
      await page.getByRole('link', { name: last, exact: true }).waitFor()
    }
    const titles = await page.locator('.card h2').allInnerTexts()
    t.strictSame(
      titles.filter((title) => title.startsWith('Post <')),
      Array.from({ length: 45 }, (_, index) => `Post <${45 - index}>`),
    )
    t.strictSame([await older.count(), page.url()], [0, `${baseURL}/`])
  })

  await t.test('deleting asks first, in a dialog', async (t) => {
    const post = await alice.publish({ title: 'Doubtful' })
    const page = await visit(post)
    const questions: string[] = []
    page.on('dialog', (dialog) => void (questions.push(dialog.message()) === 1 ? dialog.dismiss() : dialog.accept()))
    await page.getByRole('button', { name: 'Delete' }).click()
    t.match(questions, [/^Delete this post\?/])
    t.equal(await statusOf(post), 200)
    await page.getByRole('button', { name: 'Delete' }).click()
    await page.getByText('Your post is deleted.').waitFor()
    t.equal(await statusOf(post), 404)
  })

  await t.test('without scripts, it asks on a page', async (t) => {
    const post = await alice.publish({ title: 'Doubtful' })
    t.notMatch((await new Visitor(app).get(`${post}?confirm=delete`)).body, 'Delete', 'only the author is asked')
    const page = await visit(post, false)
    await page.getByRole('button', { name: 'Delete' }).click()
    await page.getByRole('heading', { name: 'Delete this post?' }).waitFor()
    t.equal(await statusOf(post), 200)
    await page.getByRole('button', { name: 'Delete' }).click()
    await page.getByText('Your post is deleted.').waitFor()
    t.equal(await statusOf(post), 404)
  })

  await t.test('a photo of more than the server reads gets the same error', async (t) => {
    const page = await visit('/posts/create')
    await page.getByLabel('Title').fill('Huge')
    await page.getByLabel('Text').fill('My draft')
    await page.evaluate(`{
      const transfer = new DataTransfer()
      transfer.items.add(new File([new Uint8Array(${60 * MIB})], 'huge.png'))
      document.getElementById('image').files = transfer.files
    }`)
    await page.getByRole('button', { name: 'Publish' }).click()
    t.match(await page.getByRole('alert').innerText(), 'The image is too large')
    t.equal(await page.getByLabel('Text').inputValue(), 'My draft')
  })

  await t.test('each title and paragraph has the direction of its own text', async (t) => {
    const post = await alice.publish({ title: 'שלום, world!', body: 'مرحبا بالعالم.\n\nAnd English.' })
    const page = await visit(post)
    const directions = (selector: string) =>
      page.evaluate(`[...document.querySelectorAll('${selector}')].map((node) => getComputedStyle(node).direction)`)
    t.strictSame(await directions('h1, .prose, header'), ['ltr', 'rtl', 'rtl', 'ltr'])
    await page.goto('/')
    t.strictSame(await directions('.card:first-child :is(h2, h2 + p)'), ['rtl', 'rtl'])
    await page.goto(`${post}/edit`)
    t.strictSame(await directions('#title, #body'), ['rtl', 'rtl'])
  })
})
