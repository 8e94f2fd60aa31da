// Turns the pieces that Eta has read into JavaScript. It is Eta's own code, with notes of the line that is running.
import type { AnyNode, Program } from 'acorn'
import type { Eta, EtaConfig } from 'eta'
import { atLine } from '../failure.js'
import { isBlank, isCallOf, isNamed, parseScript, usageOf, walk, type Usage } from './script.js'

type Piece = ReturnType<Eta['parse']>[number]

/** A template as JavaScript, before it is known which names its data have. */
export interface Code {
  readonly body: string
  /** The template's line for each line of the body. */
  readonly lines: readonly number[]
  readonly usage: Usage
}

export function toCode(pieces: readonly Piece[], config: EtaConfig): Code {
  const statements = [config.functionHeader]
  const lines = linesOf(config.functionHeader).map(() => 1)
  for (const piece of pieces) {
    const statement = statementOf(piece, config)
    const first = typeof piece === 'string' ? lines.at(-1)! : (piece.lineNo ?? 1)
    const span = typeof piece === 'string' ? 0 : linesOf(piece.val).length - 1
    statements.push(statement)
    lines.push(...linesOf(statement).map((_, offset) => first + Math.min(offset, span)))
  }
  const plain = statements.join('\n')
  const program = parseCode(plain, lines)
  const usage = usageOf(program, { dataName: config.varName, escapeName: '__escape', outputOf })
  return { body: annotate(plain, program, lines), lines, usage }
}

function linesOf(code: string): string[] {
  return code.split(/[\n\u2028\u2029]/)
}

/** Each piece but code is one statement, so that an `if` or a loop without braces governs the whole of it. */
function statementOf(piece: Piece, { autoEscape, autoFilter, varName }: EtaConfig): string {
  if (typeof piece === 'string') return `__out += '${piece}';`
  const { t: kind, val: code } = piece
  // JavaScript would read such a line as the continuation of the tag before it.
  if (kind === 'e') return /^(?:[[(`+-]|\/(?![/*]))/.test(code) ? `0, ${code}` : code
  if (kind !== 'i' && kind !== 'r')
    return `__out += this.config.customTags[${JSON.stringify(kind)}](${JSON.stringify(code)}, ${varName});`

  // The line break ends a comment. An expression may also open a function, which a later tag closes.
  const expression = `${isBlank(code) ? "''" : code.replace(/;$/, '')}\n`
  const value = autoFilter ? `this.config.filterFunction(${expression})` : expression
  return `__out += ${kind === 'i' && autoEscape ? `__escape(${value})` : value};`
}

function parseCode(code: string, lines: readonly number[]): Program {
  try {
    return parseScript(code)
  } catch (error) {
    const { message, loc } = error as SyntaxError & { loc?: { line: number } }
    // The position in the message is that of the generated code.
    throw atLine(new SyntaxError(message.replace(/ \(\d+:\d+\)$/, '')), loc && lines[loc.line - 1])
  }
}

function outputOf(node: AnyNode): AnyNode | undefined {
  if (node.type === 'CallExpression' && isCallOf(node, 'output')) return node.arguments[0]
  return node.type === 'AssignmentExpression' && isNamed(node.left, '__out') ? node.right : undefined
}

/** Notes the line before each statement that stands in a list, and checks each value that is printed unescaped. */
function annotate(code: string, program: Program, lines: readonly number[]): string {
  const insertions: [position: number, text: string][] = []
  walk<void>(program, undefined, (node, _, parent, key) => {
    const value = node.type === 'AssignmentExpression' ? outputOf(node) : undefined
    if (value !== undefined && !isText(value) && !isCallOf(value, '__escape'))
      insertions.push([value.start, '__text('], [value.end, ')'])

    const isInList = parent?.type === 'Program' || parent?.type === 'BlockStatement' || parent?.type === 'SwitchCase'
    if (!isInList || key === 'test' || node.type === 'EmptyStatement') return
    if (node.type === 'ExpressionStatement' && isText(outputOf(node.expression))) return
    insertions.push([node.start, `__line = ${lines[node.loc!.start.line - 1]}; `])
  })

  let annotated = ''
  let from = 0
  for (const [position, text] of insertions.toSorted(([a], [b]) => a - b)) {
    annotated += code.slice(from, position) + text
    from = position
  }
  return annotated + code.slice(from)
}

function isText(node: AnyNode | undefined): boolean {
  return node?.type === 'Literal' && typeof node.value === 'string'
}
