import { readConfig } from 'example-common'
import { buildApp } from '../../dist/app.js'

/** The application, closed after the test, and a way to call it. */
export async function start(t, env) {
  const app = await buildApp(readConfig('realworld', { LOG_LEVEL: 'silent', ...env }))
  t.teardown(() => app.close())

  async function call(line, token?, payload?) {
    const [method, path] = line.split(' ')
    // RealWorld's clients name this type even when they send no body.
    const headers = { 'content-type': 'application/json', ...(token && { authorization: `Token ${token}` }) }
    const response = await app.inject({ method, url: `/api${path}`, headers, payload })
    return { status: response.statusCode, ...(response.body && response.json()) }
  }
  async function signUp(username) {
    const user = { username, email: `${username}@example.com`, password: 'secret' }
    return (await call('POST /users', null, { user })).user.token
  }
  async function write(token, title, tagList?) {
    return (await call('POST /articles', token, { article: { title, description: 'd', body: 'b', tagList } })).article
  }
  return { app, call, signUp, write }
}
