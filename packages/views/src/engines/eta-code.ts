import type { Eta } from 'eta'

type Piece = ReturnType<Eta['parse']>[number]

/** A template as JavaScript, before it is known which names its data have. */
export interface Code {
  readonly body: string
  /** The template's line for each line of the body. */
  readonly lines: readonly number[]
  /** Every name in it that could be a variable. Only these are ever declared, so no key of the data becomes code. */
  readonly names: readonly string[]
  /** Those that it calls. */
  readonly called: ReadonlySet<string>
  readonly awaits: boolean
}

const NAME = /(?<![\p{ID_Continue}$])(?<![^.]\.)([\p{ID_Start}$_][\p{ID_Continue}$]*)(\s*\()?/gu
const RESERVED = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval export extends false
  finally for function if implements import in instanceof interface let new null package private protected public return
  static super switch this throw true try typeof undefined var void while with yield it`.split(/\s+/),
)
/** Code that goes on from an earlier tag, so that no statement may come before it. */
const CONTINUATION = /^(?:[})\].]|(?:else|catch|finally|case|default)\b)/

/** The names that the generated code uses begin with two underscores. */
export function toCode(pieces: readonly Piece[]): Code {
  const lines: number[] = []
  const names = new Set<string>()
  const called = new Set<string>()
  let body = ''
  let awaits = false

  for (const piece of pieces) {
    const line = typeof piece === 'string' ? (lines.at(-1) ?? 1) : (piece.lineNo ?? 1)
    const statement = typeof piece === 'string' ? `__out += '${piece}';` : statementOf(piece, line)
    body += `${statement}\n`
    lines.push(...statement.split('\n').map((_, offset) => line + offset))
    if (typeof piece === 'string') continue

    for (const [, name, call] of piece.val.matchAll(NAME)) {
      awaits ||= name === 'await'
      if (RESERVED.has(name!) || name!.startsWith('__')) continue
      names.add(name!)
      if (call !== undefined) called.add(name!)
    }
  }
  return { body, lines, names: [...names], called, awaits }
}

function statementOf({ t: kind, val: code }: Exclude<Piece, string>, line: number): string {
  if (kind === 'e') return CONTINUATION.test(code) ? code : `;__line = ${line}; ${code}`
  // The expression opens a function that a later tag closes, as `block('title', () => {` does.
  if (kind === 'r' && code.endsWith('{')) return `__line = ${line}; __out += ${code}`
  const expression = code.replace(/;$/, '') + (code.includes('//') ? '\n' : '')
  return `__line = ${line}; __out += ${kind === 'i' ? '__escape' : '__text'}(${expression});`
}
