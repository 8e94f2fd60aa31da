import { randomInt } from 'node:crypto'
import { fresh } from './bodies.js'
import type { Visitor } from './visitor.js'

function oddCase(text: string): string {
  return text.replace(/[a-z]/g, (letter) => (randomInt(2) ? letter.toUpperCase() : letter))
}

export async function browse(visitor: Visitor): Promise<void> {
  await visitor.see(`/?${fresh()}=${fresh()}`, 'Latest posts')
  const post = `/posts/${randomInt(1, 5)}?ref=${fresh()}`
  const { headers } = await visitor.see(post, '<article')
  await visitor.send(`GET ${post}`, 304, { headers: { 'if-none-match': headers.etag! } })
  await visitor.send(`GET /archive/${randomInt(1000, 10_000)}/0${randomInt(1, 10)}?page=${randomInt(1, 1e6)}`, 200)
  await visitor.send(`HEAD ${oddCase('/archive')}?${fresh()}`, 200)
}

export async function getLost(visitor: Visitor): Promise<void> {
  await visitor.send(`GET /${fresh()}/caf%C3%A9-${fresh()}`, 404, { headers: { accept: `text/html, x/${fresh()}` } })
  await visitor.send(`GET ${oddCase('/posts')}/slug-${fresh()}`, 404)
  await visitor.send(`GET /api/${fresh()}`, 404)
  await visitor.send(`GET /assets/${fresh()}.css`, 404)
  await visitor.send(`GET /posts/%E0${fresh()}`, 400)
  await visitor.send(`DELETE /archive/${randomInt(1000, 10_000)}`, 405)
}

export async function readApi(visitor: Visitor): Promise<void> {
  const headers = { origin: `https://${fresh()}.example` }
  await visitor.see(`/api/posts?${fresh()}=1`, '"title"', { headers })
  await visitor.see(`/api/posts/${randomInt(1, 5)}?${fresh()}`, '"editor"')
  await visitor.send(`GET /api/posts/${randomInt(1e8, 1e9)}`, 404)
  await visitor.send(`GET /api/posts?page=x${fresh()}`, 400)
}

export async function fetchAssets(visitor: Visitor): Promise<void> {
  const path = `/assets/style.css?v=${fresh()}`
  const { headers, bytes } = await visitor.send(`GET ${path}`, 200)
  await visitor.send(`GET ${path}`, 304, { headers: { 'if-none-match': headers.etag! } })
  await visitor.send(`GET ${path}`, 206, { headers: { range: `bytes=${randomInt(bytes.length)}-` } })
  await visitor.send(`GET ${path}`, 416, { headers: { range: `bytes=${bytes.length + randomInt(1e6)}-` } })
}
