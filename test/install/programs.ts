// The programs that a user's project runs in the install tests.
import type { EntryPoint } from '../support/entry-points.js'

/** Whether a project has the root package, or the single packages. */
export type Naming = keyof EntryPoint['specifier']

export const loaders = [
  { loader: 'import', extension: 'mjs', load: (name, specifier) => `import * as ${name} from '${specifier}'` },
  { loader: 'require', extension: 'cjs', load: (name, specifier) => `const ${name} = require('${specifier}')` },
]

/** A program that serves each entry point's route on a server of its own, asks it, and prints the answer. */
export function server(entries: EntryPoint[], naming: Naming, { load } = loaders[0]!): string {
  const blocks = entries.map(
    ({ serve }, index) => `{
      const entry = entry${index}
      const app = fastify.default()
      ${serve}
      const response = await fetch(await app.listen({ host: '127.0.0.1', port: 0 }))
      console.log(response.status + ' ' + (await response.text()))
      await app.close()
    }`,
  )
  return `
    ${load('assert', 'node:assert')}
    ${load('fastify', 'fastify')}
    ${entries.map(({ specifier }, index) => load(`entry${index}`, specifier[naming])).join('\n')}
    async function main() {
      ${blocks.join('\n')}
    }
    main()`
}

/** What that program must print. */
export function answers(entries: EntryPoint[]): string {
  return entries.map(({ answer }) => `200 ${answer}\n`).join('')
}
