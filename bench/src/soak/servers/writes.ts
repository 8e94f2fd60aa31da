// Visits that enter what the blog has acknowledged in the ledger.
import { randomInt } from 'node:crypto'
import { form, fresh, image, json, upload } from '../bodies.js'
import { signToken, type Pair } from '../tokens.js'
import { expect, parse, type Visitor } from '../visitor.js'
import { draft } from '../writing.js'
import { copyOf, enterBrief, enterExpiry, enterLasting, expectValue, logIn, valuesOf, type SharedSite } from './site.js'

async function publish(visitor: Visitor, site: SharedSite, title: string): Promise<string> {
  const body = json({ title, body: fresh() })
  return (await visitor.send('POST /api/posts', 201, { token: signToken(site), body })).headers.location!
}

async function issueTokens(visitor: Visitor, site: SharedSite): Promise<Pair> {
  return parse<Pair>(await visitor.send('POST /soak/tokens', 200, { token: signToken(site) }))
}

export async function keepPost(visitor: Visitor, site: SharedSite): Promise<void> {
  const title = fresh()
  const path = await publish(visitor, site, title)
  enterLasting(site, 'posts', () => visitor.see(path, title))
}

export async function keepEdit(visitor: Visitor, site: SharedSite): Promise<void> {
  const path = (await publish(visitor, site, fresh())).replace('/api', '')
  const [fields, picture] = [draft(site), image(randomInt(1, 8))]
  visitor.cookie = site.author.cookie
  const { headers } = await visitor.send(`POST ${path}`, 303, { body: upload({ _method: 'PUT', ...fields }, picture) })
  expect(headers.location === path, `POST ${path} led to ${headers.location}`)
  enterLasting(site, 'edits and deletions', async () => {
    await visitor.see(`/api${path}`, fields.title)
    expect((await visitor.send(`GET ${path}/image`, 200)).bytes.equals(picture), `${path} has another image`)
  })
}

export async function keepDeletion(visitor: Visitor, site: SharedSite): Promise<void> {
  const path = await publish(visitor, site, fresh())
  await visitor.send(`DELETE ${path}`, 204, { token: signToken(site, { role: 'admin' }) })
  enterLasting(site, 'edits and deletions', () => visitor.send(`GET ${path}`, 404))
}

/** After the first value, both processes write to the session at the same time. */
export async function keepValues(visitor: Visitor, site: SharedSite): Promise<void> {
  async function save(): Promise<void> {
    const [key, value, born] = [fresh(), fresh(), Date.now()]
    await visitor.send(`PUT /soak/values/${key}/${value}`, 200)
    const returning = copyOf(visitor)
    enterBrief(site, 'session values', born, () => expectValue(returning(), key, value))
  }
  await save()
  for (const outcome of await Promise.allSettled([save(), save()]))
    if (outcome.status === 'rejected') throw outcome.reason
}

export async function keepLogout(visitor: Visitor, site: SharedSite): Promise<void> {
  const born = Date.now()
  const csrf = await logIn(visitor, site)
  const thief = copyOf(visitor)
  await thief().send('GET /posts/create', 200)
  await visitor.send('POST /logout', 303, { body: form({ csrf_token: csrf }) })
  enterBrief(site, 'logouts', born, () => thief().send('GET /posts/create', 303))
}

/** Revokes one access token, or a whole login. */
export async function keepRevocation(visitor: Visitor, site: SharedSite): Promise<void> {
  const born = Date.now()
  const { access_token: token, refresh_token } = await issueTokens(visitor, site)
  await visitor.send('GET /api/me', 200, { token })
  const body = randomInt(2) ? json({ refresh_token }) : undefined
  await visitor.send('POST /api/logout', 204, { token, body })
  enterBrief(site, 'revocations', born, async () => {
    await visitor.send('GET /api/me', 401, { token })
    if (body) await visitor.send('POST /api/refresh', 401, { body })
  })
}

export async function keepRefreshToken(visitor: Visitor, site: SharedSite): Promise<void> {
  const born = Date.now()
  const body = json({ refresh_token: (await issueTokens(visitor, site)).refresh_token })
  enterBrief(site, 'refresh tokens', born, () => visitor.send('POST /api/refresh', 200, { body }))
}

export async function letSessionExpire(visitor: Visitor, site: SharedSite): Promise<void> {
  await logIn(visitor, site)
  expect('user' in (await valuesOf(visitor)), 'a login left no user in the session')
  const returning = copyOf(visitor)
  enterExpiry(site, 'session expiries', async () =>
    expect(Object.keys(await valuesOf(returning())).length === 0, 'a session outlived its idle timeout'),
  )
}

export async function letTokensExpire(visitor: Visitor, site: SharedSite): Promise<void> {
  const { access_token: token, refresh_token } = await issueTokens(visitor, site)
  // Once for each process, so that both have it in their caches.
  for (const _ of visitor.line.ports) await visitor.send('GET /api/me', 200, { token })
  enterExpiry(site, 'token expiries', async () => {
    await visitor.send('GET /api/me', 401, { token })
    await visitor.send('POST /api/refresh', 401, { body: json({ refresh_token }) })
  })
}
