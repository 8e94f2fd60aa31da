import type { FastifyInstance, InjectOptions } from 'fastify'

const HEADERS = String.raw`((?: +\[[A-Za-z][\w-]*: [^\]]*\])*)`
const REQUEST = new RegExp(String.raw`^([A-Z]+) +(/\S*)${HEADERS}(?: +<< (.*?))? +→ (\d{3})${HEADERS}(?: (.*))?$`)

/** Reads `[A: 1] [B: 2]` and `[A: 1, B: 2]`. */
function parseHeaders(text = ''): Record<string, string> {
  const pairs = [...text.matchAll(/([\w-]+): (.*?)(?:\]|, (?=[\w-]+: ))/g)]
  return Object.fromEntries(pairs.map(([, name = '', value = '']) => [name.toLowerCase(), value]))
}

/** Sends the request that a comment describes, and lists how the answer differs from the comment. */
export async function requestProblems(app: FastifyInstance | undefined, comment: string): Promise<string[]> {
  const match = REQUEST.exec(comment)
  if (!match) return [`"${comment}" is neither a request nor the value of a statement`]
  if (!app) return ['the block makes no Fastify instance to send this request to']
  const [, method, url, sent, payload, status, received, body] = match

  const headers = parseHeaders(sent)
  if (payload !== undefined) {
    headers['content-type'] ??= /^[[{]/.test(payload) ? 'application/json' : 'application/x-www-form-urlencoded'
  }
  const response = await app.inject({ method: method as InjectOptions['method'], url, headers, payload })

  const problems: string[] = []
  const compare = (what: string, found: unknown, wanted: string | undefined): void => {
    if (wanted !== undefined && String(found) !== wanted) problems.push(`${what} is ${String(found)}, not ${wanted}`)
  }
  compare('the status', response.statusCode, status)
  for (const [name, value] of Object.entries(parseHeaders(received))) compare(name, response.headers[name], value)
  compare('the body', response.body, body)
  return problems
}
