import { lineAt } from './markdown.js'

// A heading may be a package's name, as in the list of error codes: nobody copies it into a program.
const SCOPED_NAME = /(?<!^#+ `)@fastify-flight(\/[\w/-]+)/gm

/** Where a page names a single package. That name does not resolve in a project that followed the README. */
export function scopedNames(markdown: string): string[] {
  return [...markdown.matchAll(SCOPED_NAME)].map(({ 0: name, 1: path = '', index }) => {
    const installed = `fastify-flight${path.replace(/^\/core\b/, '')}`
    return `line ${lineAt(markdown, index)}: write ${installed}, not ${name}`
  })
}
