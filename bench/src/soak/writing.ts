import { randomInt } from 'node:crypto'
import { MAX_IMAGE_SIZE } from 'example-blog/dist/limits.js'
import { form, fresh, image, json, upload } from './bodies.js'
import type { Site } from './site.js'
import { signToken } from './tokens.js'
import { expect, type Visitor } from './visitor.js'

export function draft({ author }: Site): { csrf_token: string; title: string; body: string } {
  return { csrf_token: author.csrf, title: fresh(), body: `${fresh()}\n\n${fresh()}` }
}

export async function writePost(visitor: Visitor, site: Site): Promise<void> {
  visitor.cookie = site.author.cookie
  const [fields, first, second] = [draft(site), image(randomInt(1, 300)), image(randomInt(1, 30))]
  const post = (await visitor.send('POST /posts', 303, { body: upload(fields, first) })).headers.location!
  await visitor.see(post, fields.title)

  const { headers, bytes } = await visitor.send(`GET ${post}/image`, 200)
  expect(bytes.equals(first), `${post}/image is not the image that was sent`)
  const cached = { 'if-none-match': headers.etag! }
  await visitor.send(`GET ${post}/image`, 304, { headers: cached })
  // The blog sends images from its database, always whole.
  await visitor.send(`GET ${post}/image`, 200, { headers: { range: `bytes=${randomInt(1000)}-` } })

  await visitor.see(`${post}/edit`, fields.title)
  await visitor.send(`POST ${post}`, 303, { body: upload({ _method: 'PUT', ...draft(site) }, second) })
  const changed = await visitor.send(`GET ${post}/image`, 200, { headers: cached })
  expect(changed.bytes.equals(second), `${post}/image was not replaced`)

  await visitor.send(`POST ${post}`, 303, { body: form({ _method: 'DELETE', csrf_token: site.author.csrf }) })
  await visitor.send(`GET ${post}/image`, 404)
}

export async function sendBadUploads(visitor: Visitor, site: Site): Promise<void> {
  await visitor.send('POST /posts', 303, { body: upload(draft(site), image(20)) })
  visitor.cookie = site.author.cookie
  await visitor.send('POST /posts', 403, { body: upload({ ...draft(site), csrf_token: fresh() }, image(20)) })
  await visitor.send('POST /posts', 422, { body: upload(draft(site), Buffer.from(fresh())) })
  const { type, bytes } = upload(draft(site), image(100))
  await visitor.send('POST /posts', 400, { body: { type, bytes: bytes.subarray(0, -100) } })
}

export async function sendHugeUpload(visitor: Visitor, site: Site): Promise<void> {
  visitor.cookie = site.author.cookie
  await visitor.send('POST /posts', 422, { body: upload(draft(site), Buffer.alloc(MAX_IMAGE_SIZE + 1)) })
}

export async function writeByApi(visitor: Visitor, site: Site): Promise<void> {
  const token = signToken(site)
  const { headers } = await visitor.send('POST /api/posts', 201, {
    token,
    body: json({ title: fresh(), body: fresh() }),
  })
  await visitor.send('POST /api/posts', 400, { token, body: json({ [fresh()]: fresh() }) })
  await visitor.send(`DELETE ${headers.location}`, 403, { token })
  await visitor.send(`POST ${headers.location}`, 204, {
    token: signToken(site, { role: 'admin' }),
    headers: { 'x-http-method-override': 'DELETE' },
  })
}
