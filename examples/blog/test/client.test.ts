import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import openapiTS, { astToString } from 'openapi-typescript'
import t from 'tap'
import ts from 'typescript'
import { typeCheck } from '../../../test/support/type-check.js'
import { openBlog, PASSWORD, Visitor } from './support/blog.js'

const START = `import createClient from 'openapi-fetch'
import type { paths } from './blog.js'
`

const CLIENT = `${START}
export async function publish(baseUrl: string, username: string, password: string) {
  const client = createClient<paths>({ baseUrl })
  const login = await client.POST('/api/login', { body: { username, password } })
  const headers = { authorization: 'Bearer ' + login.data!.access_token }
  const made = await client.POST('/api/posts', { headers, body: { title: 'Typed', body: 'From a client.' } })
  const { data } = await client.GET('/api/posts/{id}', { params: { path: { id: String(made.data!.id) } } })
  const image: string | null = data!.image
  return { status: made.response.status, title: data!.title, author: data!.author, image }
}
`

const WRONG = `${START}const client = createClient<paths>()
await client.POST('/api/posts', { body: { title: 1, body: 'Text' } })
await client.POST('/api/posts', { body: { title: 'No body' } })
`

t.test(
  'a client that is made from the OpenAPI document calls the blog, and a wrong body does not compile',
  async (t) => {
    const app = await openBlog(t)
    const origin = await app.listen({ port: 0, host: '127.0.0.1' })
    await new Visitor(origin).signUp('ann')

    const document = await (await fetch(`${origin}/api/docs/json`)).json()
    const compilerOptions = { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ESNext }
    const folder = t.testdir({
      'blog.ts': astToString(await openapiTS(document)),
      'client.ts': CLIENT,
      'client.mjs': ts.transpileModule(CLIENT, { compilerOptions }).outputText,
      'wrong.ts': WRONG,
    })

    const problems = typeCheck([join(folder, 'client.ts'), join(folder, 'wrong.ts')])
    t.equal(problems.length, 2)
    t.match(problems, [
      { file: /wrong\.ts$/, line: 4, message: /'number' is not assignable to type 'string'/ },
      { file: /wrong\.ts$/, line: 5, message: /'body' is missing/ },
    ])

    const { publish } = await import(pathToFileURL(join(folder, 'client.mjs')).href)
    t.strictSame(await publish(origin, 'ann', PASSWORD), { status: 201, title: 'Typed', author: 'ann', image: null })
  },
)
