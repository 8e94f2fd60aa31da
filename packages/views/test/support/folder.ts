import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import views from '@fastify-flight/views'
import { server } from '../../../core/test/support/app.ts'

const root = mkdtempSync(join(tmpdir(), 'views-'))
process.once('exit', () => rmSync(root, { recursive: true, force: true }))

/** A new folder with these files. A name that has no extension gets this one. */
export function folder(files, extension = '.eta'): string {
  const path = join(mkdtempSync(join(root, 'site-')), 'views')
  mkdirSync(path)
  for (const [name, content] of Object.entries<any>(files)) {
    const file = join(path, name.includes('.') ? name : name + extension)
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(file, content)
  }
  return path
}

export async function serve(t, engine, files, options = {}) {
  const app = server(t)
  await app.register(views, { engine, path: folder(files, engine.extension), ...options })
  return app
}

/** Renders the first of the files. */
export async function render(t, engine, files, data?, options?) {
  return (await serve(t, engine, files)).views.fetch(Object.keys(files)[0], data, options)
}
