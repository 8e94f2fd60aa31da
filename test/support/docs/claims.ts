import ts from 'typescript'
import { pageLine, walk, type Example } from './examples.js'

export interface Comment {
  line: number
  text: string
}

export interface Claims {
  /** The module, with its claimed statements rewritten to report to the global `__probe`. */
  code: string
  /** The lines whose statements must report. */
  values: number[]
  /** Every other comment with an arrow, which must then describe a request. */
  requests: Comment[]
}

function commentsAfter(node: ts.Node, text: string): ts.CommentRange[] {
  return [...(ts.getTrailingCommentRanges(text, node.end) ?? []), ...(ts.getLeadingCommentRanges(text, node.end) ?? [])]
}

function probed(statement: ts.Node, line: number, expected: string): string | undefined {
  const code = statement.getText()
  if (ts.isExpressionStatement(statement)) {
    const thrown = /^throws (.+)/.exec(expected)?.[1]
    if (thrown === undefined) return `__probe.value(${line}, (${statement.expression.getText()}), (${expected}));`
    const report = `__probe.thrown(${line}, __error, ${JSON.stringify(thrown)})`
    return `{ let __error; try { ${code} } catch (error) { __error = error } ${report} }`
  }
  const name = ts.isVariableStatement(statement) ? statement.declarationList.declarations.at(-1)?.name : undefined
  return name && `${code}; __probe.value(${line}, (${name.getText()}), (${expected}));`
}

/** Finds what an example's `→` comments claim. */
export function claimsOf(example: Example): Claims {
  const { source } = example
  const comments = new Map<number, Comment>()
  const edits: { start: number; end: number; line: number; code: string }[] = []

  // Parents come first, so the outermost statement that ends at a comment takes it.
  walk(source, (node) => {
    for (const [index, range] of commentsAfter(node, source.text).entries()) {
      const text = source.text.slice(range.pos + 2, range.end).trim()
      if (range.kind !== ts.SyntaxKind.SingleLineCommentTrivia || !text.includes('→')) continue
      const line = pageLine(example, source.getLineAndCharacterOfPosition(range.pos).line + 1)
      comments.set(line, { line, text })
      if (index > 0 || !text.startsWith('→') || edits.some((edit) => edit.line === line)) continue
      const code = probed(node, line, text.slice(1).trim())
      if (code) edits.push({ start: node.getStart(), end: node.end, line, code })
    }
  })

  const values = edits.map(({ line }) => line)
  return {
    code: edits
      .toSorted((a, b) => b.start - a.start)
      .reduce((text, { start, end, code }) => text.slice(0, start) + code + text.slice(end), source.text),
    values,
    requests: [...comments.values()].filter(({ line }) => !values.includes(line)).sort((a, b) => a.line - b.line),
  }
}
