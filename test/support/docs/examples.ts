import ts from 'typescript'
import { fileOf, parsePage } from './markdown.js'

export interface Example {
  /** The whole module: the prelude, then the block. */
  source: ts.SourceFile
  /** The page's line number of the block's first line. */
  line: number
  preludeLines: number
  runs: boolean
}

// The odd names leave a block free to import the plugin itself.
const PRELUDE = `import __Fastify from 'fastify'
import __flight from 'fastify-flight'
const app = __Fastify()
await app.register(__flight)
`
const PAGE_PRELUDE = /<!-- prelude\n([^]*?)-->/g
const IMPORTS_FASTIFY = /^import (?:(?!type\b)\w+|\{[^}]*\bfastify\b[^}]*\})[^'"]* from ['"]fastify['"]/m

export function examplesOf(markdown: string): Example[] {
  const { fences, prose } = parsePage(markdown)
  const pagePrelude = PRELUDE + [...prose.matchAll(PAGE_PRELUDE)].map((match) => match[1]).join('')

  return fences
    .filter((fence) => ['ts', 'typescript'].includes(fence.info[0]!) && fileOf(fence) === undefined)
    .map(({ info, code, line }) => {
      const prelude = IMPORTS_FASTIFY.test(code) ? '' : `${pagePrelude};\n`
      return {
        source: ts.createSourceFile(`line-${line}.ts`, prelude + code, ts.ScriptTarget.Latest, true),
        line,
        preludeLines: prelude.split('\n').length - 1,
        runs: !info.includes('no-run'),
      }
    })
}

/** Turns a line of the module into a line of the page. The prelude's lines become the block's opening fence. */
export function pageLine(example: Example, moduleLine: number): number {
  return example.line - 1 + Math.max(moduleLine - example.preludeLines, 0)
}

export function walk(node: ts.Node, visit: (node: ts.Node) => void): void {
  visit(node)
  for (const child of node.getChildren()) walk(child, visit)
}
