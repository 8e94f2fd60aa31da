import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import flight from '@fastify-flight/core'
import views from '@fastify-flight/views'
import { server } from '../../../core/test/support/app.ts'

/** A server with these templates, and a secret beside their folder. `core` registers that plugin too. */
export async function build(t, files, options = {}, core?: 'before' | 'after') {
  const path = join(
    t.testdir({
      views: {},
      ...Object.fromEntries(['eta', 'ejs', 'hbs', 'njk', 'liquid'].map((type) => [`secret.${type}`, 'SECRET'])),
    }),
    'views',
  )
  const extension = options['extension'] ?? options['engine']?.extension ?? '.eta'
  function write(name, content) {
    const file = join(path, name + extension)
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(file, content)
  }
  for (const [name, content] of Object.entries(files)) write(name, content)

  const app = server(t)
  if (core === 'before') await app.register(flight)
  await app.register(views, { path, ...options })
  if (core === 'after') await app.register(flight)
  return { app, path, write }
}
