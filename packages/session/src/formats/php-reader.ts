import { isUtf8 } from 'node:buffer'

// PHP's strings are bytes, so serialized text is held as Latin-1: one character for each byte.

/** How many arrays may lie within one another, the session's own included. PHP's `json_decode` stops here too. */
export const MAX_DEPTH = 511
/** A few references to references can stand for gigabytes, so what they add up to has a limit. */
const MAX_REFERRED_BYTES = 4 * 1024 * 1024
const MAX_VALUES = 1_000_000

/** One serialized value. It keeps its source, so that it can go back to PHP as it came. */
export type PhpNode = Leaf | Branch | Reference

interface Extent {
  /** In bytes, were each reference replaced by its target. */
  readonly size: number
  readonly height: number
}

export interface Leaf extends Extent {
  readonly type: 'N' | 'b' | 'i' | 'd' | 's' | 'E' | 'C'
  readonly source: string
  readonly content: string
}

export interface Branch extends Extent {
  readonly type: 'a' | 'O'
  /** Up to and including the opening brace. */
  readonly head: string
  readonly entries: readonly (readonly [key: Leaf, value: PhpNode])[]
}

interface Reference extends Extent {
  readonly type: 'r' | 'R'
  readonly target: Leaf | Branch
}

const SCALARS = {
  N: /N();/y,
  b: /b:([01]);/y,
  i: /i:([+-]?\d{1,19});/y,
  d: /d:(NAN|-?INF|[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?);/y,
}
const NUMBER = /:(\d{1,10})/y

/** Reads the output of PHP's `serialize`, and throws for anything else. */
export function readPhp(text: string): PhpNode {
  return new Reader(text).whole()
}

class Reader {
  readonly #text: string
  /** The values by the numbers that references use. One that is still open is `undefined`, which rules out cycles. */
  readonly #slots: (Leaf | Branch | undefined)[] = [undefined]
  /** A class that serializes itself uses up numbers that only it knows, so later ones cannot be trusted. */
  #trustedSlots = Infinity
  #referred = 0
  #at = 0

  constructor(text: string) {
    this.#text = text
  }

  whole(): PhpNode {
    const node = this.#value(0)
    check(this.#at === this.#text.length)
    return node
  }

  #value(depth: number): PhpNode {
    const type = this.#text[this.#at]
    if (type === 'r' || type === 'R') return this.#reference(type, depth)
    const slot = this.#slots.push(undefined) - 1
    check(slot <= MAX_VALUES)
    return (this.#slots[slot] = type === 'a' || type === 'O' ? this.#branch(type, depth) : this.#leaf())
  }

  #reference(type: 'r' | 'R', depth: number): Reference {
    this.#at++
    const slot = this.#number()
    this.#skip(';')
    const target = this.#slots[slot]
    check(target !== undefined && slot < this.#trustedSlots && depth + target.height <= MAX_DEPTH)
    check((this.#referred += target.size) <= MAX_REFERRED_BYTES)
    // PHP numbers a repeated object, but not a reference made with "&".
    if (type === 'r') this.#slots.push(target)
    return { type, target, size: target.size, height: target.height }
  }

  #branch(type: 'a' | 'O', depth: number): Branch {
    check(depth < MAX_DEPTH)
    const start = this.#at++
    if (type === 'O') this.#counted(':"', '"')
    const count = this.#number()
    this.#skip(':{')
    const head = this.#text.slice(start, this.#at)
    const entries: [Leaf, PhpNode][] = []
    let size = head.length + 1
    let height = 1
    while (entries.length < count) {
      const key = this.#leaf()
      check(key.type === 'i' || key.type === 's')
      const value = this.#value(depth + 1)
      entries.push([key, value])
      size += key.size + value.size
      height = Math.max(height, value.height + 1)
    }
    this.#skip('}')
    return { type, head, entries, size, height }
  }

  #leaf(): Leaf {
    const start = this.#at
    const type = this.#text[start]
    let content: string
    if (type === 's' || type === 'E') {
      this.#at++
      content = this.#counted(':"', '";')
    } else if (type === 'C') {
      this.#at++
      this.#counted(':"', '"')
      content = this.#counted(':{', '}')
      // References in there could not be renumbered when other keys change.
      check(!/[;{][rR]:\d+;/.test(content))
      this.#trustedSlots = Math.min(this.#trustedSlots, this.#slots.length)
    } else {
      check(type === 'N' || type === 'b' || type === 'i' || type === 'd')
      content = this.#match(SCALARS[type])
    }
    return { type, content, source: this.#text.slice(start, this.#at), size: this.#at - start, height: 0 }
  }

  #counted(open: string, close: string): string {
    const length = this.#number()
    this.#skip(open)
    const content = this.#text.slice(this.#at, (this.#at += length))
    this.#skip(close)
    return content
  }

  #number(): number {
    return Number(this.#match(NUMBER))
  }

  #match(pattern: RegExp): string {
    pattern.lastIndex = this.#at
    const found = pattern.exec(this.#text)
    check(found !== null)
    this.#at = pattern.lastIndex
    return found[1]!
  }

  #skip(expected: string): void {
    check(this.#text.startsWith(expected, this.#at))
    this.#at += expected.length
  }
}

function check(condition: boolean): asserts condition {
  if (!condition) throw new SyntaxError('Not readable as serialized PHP')
}

/** The value as plain data. An object is its properties: no class is ever looked up. */
export function dataOf(node: PhpNode): unknown {
  switch (node.type) {
    case 'N':
      return null
    case 'b':
      return node.content === '1'
    case 'i':
      return Number.isSafeInteger(Number(node.content)) ? Number(node.content) : BigInt(node.content)
    case 'd':
      return Number(node.content.replace('INF', 'Infinity'))
    case 'r':
    case 'R':
      return dataOf(node.target)
    case 'a':
    case 'O': {
      const entries = node.entries.map(([key, value]): [string, unknown] => {
        const name = keyOf(key)
        // A private or protected property has its scope in front, between two zero bytes.
        const scoped = node.type === 'O' && name.startsWith('\0')
        return [scoped ? name.slice(name.lastIndexOf('\0') + 1) : name, dataOf(value)]
      })
      const isList = node.type === 'a' && entries.every(([key], index) => key === String(index))
      // fromEntries defines properties, so "__proto__" is a key like any other.
      return isList ? entries.map(([, value]) => value) : Object.fromEntries(entries)
    }
    default: {
      const bytes = Buffer.from(node.content, 'latin1')
      return isUtf8(bytes) ? bytes.toString() : bytes
    }
  }
}

/** In a key that is not UTF-8 the high bytes become lone surrogates, which no text has, so that they can go back. */
export function keyOf({ content }: Leaf): string {
  const bytes = Buffer.from(content, 'latin1')
  return isUtf8(bytes)
    ? bytes.toString()
    : content.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(0xdc00 + byte.charCodeAt(0)))
}
