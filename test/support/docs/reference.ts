import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { typeCheck } from '../type-check.js'
import { parsePage } from './markdown.js'

/** The public type whose members each section of the reference lists. */
const SUBJECTS: Record<string, string> = {
  'The engine': 'Engine',
  'The context': 'Context',
  '`ctx.request`': "Context['request']",
  '`ctx.response`': "Context['response']",
  '`ctx.route`': "Context['route']",
  'A route': 'Route',
  "A group's router": 'GroupRouter',
  'The router': 'Router',
  'Response defaults': "Engine['response']",
  Exports: "Omit<typeof import('fastify-flight'), 'default'>",
}

// The two plugins add members to `ctx`. The page describes the `_name` originals in one sentence, and does not list them.
const HEADER = [
  "import type { Context, Engine, GroupRouter, Route, Router } from 'fastify-flight'",
  "import 'fastify-flight/session'",
  "import 'fastify-flight/views'",
  'type Members<Subject> = Exclude<keyof Subject, symbol | `_${string}`>',
]

/** The names in the first column of a section's tables. */
function listedIn(prose: string, heading: string): string[] {
  const section = prose.split('\n## ').find((text) => text.startsWith(`${heading}\n`)) ?? ''
  const cells = section.match(/^\|[^|]*/gm) ?? []
  return [...new Set(cells.flatMap((cell) => [...cell.matchAll(/`(\w+)[^`]*`/g)].map(([, name = '']) => name)))]
}

/** Has the compiler compare the reference with the public types. It names each member that only one of them has. */
export function referenceProblems(markdown: string, folder: string): string[] {
  const { prose } = parsePage(markdown)
  const checks = Object.entries(SUBJECTS).flatMap(([heading, type]) => {
    const listed = listedIn(prose, heading).map((name) => `'${name}'`)
    const unlisted = `Exclude<Members<${type}>, ${['never', ...listed].join(' | ')}>`
    return [
      { problem: `"${heading}" leaves out a member`, code: `void ({} satisfies Record<${unlisted}, true>)` },
      ...listed.map((name) => ({
        problem: `"${heading}" lists ${name}, which does not exist`,
        code: `void (${name} satisfies Members<${type}>)`,
      })),
    ]
  })

  const file = join(folder, 'reference.ts')
  writeFileSync(file, [...HEADER, ...checks.map(({ code }) => code)].join('\n'))
  return typeCheck([file]).map(({ line, message }) => `${checks[line - HEADER.length - 1]?.problem}: ${message}`)
}
