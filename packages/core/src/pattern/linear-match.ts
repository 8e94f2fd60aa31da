import type { Node, Sequence } from './syntax.js'
import { spellWildcard, toSource } from './to-regex.js'

/**
 * A matcher that gives a regular expression's answer in time linear in the path's length. It backtracks in the same
 * order, but remembers each fork and position that it has tried, and never tries one again.
 */
export type LinearMatcher = (text: string) => (string | undefined)[] | undefined

type Instruction =
  | { readonly op: 'char'; readonly ascii: Uint8Array; readonly test: RegExp }
  | { readonly op: 'assert'; readonly test: RegExp }
  | Fork
  | Jump
  /** Stores the position in a slot. */
  | { readonly op: 'save'; readonly slot: number }
  /** Fails unless the position has moved since `save`: a repetition never takes an empty turn. */
  | { readonly op: 'moved'; readonly slot: number }

/** Goes on with the next instruction and falls back to `to`, or the other way round if lazy. */
interface Fork {
  readonly op: 'fork'
  readonly id: number
  readonly lazy: boolean
  to: number
}

interface Jump {
  readonly op: 'jump'
  to: number
}

const ENDING: Sequence = [
  { kind: 'repeat', node: { kind: 'text', text: '/' }, min: 0, max: 1, lazy: false },
  { kind: 'assertion', source: '$' },
]

export function linearMatcher(nodes: Sequence, flags: string): LinearMatcher {
  const program = new Program(flags)
  program.add(nodes, true)
  program.add(ENDING, false)
  return (text) => {
    const slots = run(program, text)
    return (
      slots &&
      program.captures.map((slot) => (slots[slot] === -1 ? undefined : text.slice(slots[slot], slots[slot + 1])))
    )
  }
}

class Program {
  readonly code: Instruction[] = []
  /** Each capture's first slot; its end is in the next. */
  readonly captures: number[] = []
  slots = 0
  forks = 0
  readonly #flags: string
  readonly #characters = new Map<string, Instruction>()

  constructor(flags: string) {
    this.#flags = `${flags}y`
  }

  add(nodes: Sequence, atEnd: boolean): void {
    for (const [index, node] of nodes.entries()) this.#node(node, atEnd && index === nodes.length - 1)
  }

  #node(node: Node, last: boolean): void {
    if (node.kind === 'text') for (const text of node.text) this.#character(toSource([{ kind: 'text', text }]))
    else if (node.kind === 'set') this.#character(node.source)
    else if (node.kind === 'assertion') this.code.push({ op: 'assert', test: new RegExp(node.source, this.#flags) })
    else if (node.kind === 'wildcard') this.#node(spellWildcard(last), false)
    else if (node.kind === 'choice') this.#choice(node.branches, last)
    else if (node.kind === 'repeat') this.#repeat(node, last && node.max === 1)
    else {
      const slot = this.slots
      this.slots += 2
      this.captures.push(slot)
      this.code.push({ op: 'save', slot })
      this.add(node.body, false)
      this.code.push({ op: 'save', slot: slot + 1 })
    }
  }

  #character(source: string): void {
    let instruction = this.#characters.get(source)
    if (instruction === undefined) {
      const test = new RegExp(source, this.#flags)
      const ascii = Uint8Array.from({ length: 128 }, (_, code) => Number(holds(test, String.fromCharCode(code), 0)))
      this.#characters.set(source, (instruction = { op: 'char', ascii, test }))
    }
    this.code.push(instruction)
  }

  #choice(branches: readonly Sequence[], last: boolean): void {
    const exits = branches.map((branch, index) => {
      const fork = index < branches.length - 1 ? this.#fork(false) : undefined
      this.add(branch, last)
      const exit: Jump = { op: 'jump', to: 0 }
      this.code.push(exit)
      if (fork) fork.to = this.code.length
      return exit
    })
    for (const exit of exits) exit.to = this.code.length
  }

  #repeat({ node, min, max, lazy }: Node & { kind: 'repeat' }, last: boolean): void {
    for (let turn = 0; turn < min; turn++) this.#node(node, last)

    const start = this.code.length
    const slot = node.kind === 'set' || node.kind === 'text' ? undefined : this.slots++
    const forks = Array.from({ length: max === Infinity ? 1 : max - min }, () => {
      const fork = this.#fork(lazy)
      if (slot !== undefined) this.code.push({ op: 'save', slot })
      this.#node(node, last)
      if (slot !== undefined) this.code.push({ op: 'moved', slot })
      return fork
    })
    if (max === Infinity) this.code.push({ op: 'jump', to: start })
    for (const fork of forks) fork.to = this.code.length
  }

  #fork(lazy: boolean): Fork {
    const fork: Fork = { op: 'fork', id: this.forks++, lazy, to: 0 }
    this.code.push(fork)
    return fork
  }
}

function holds(test: RegExp, text: string, at: number): boolean {
  test.lastIndex = at
  return test.test(text)
}

function run({ code, forks, slots: slotCount }: Program, text: string): Int32Array | undefined {
  const tried = new Uint8Array(((forks * (text.length + 1)) >> 3) + 1)
  const slots = new Int32Array(slotCount).fill(-1)
  // Pairs: an instruction and a position to resume at, or the complement of a slot and the value to put back.
  const stack = [0, 0]

  while (stack.length > 0) {
    let at = stack.pop()!
    let next = stack.pop()!
    if (next < 0) {
      slots[~next] = at
      continue
    }
    for (;;) {
      if (next === code.length) return slots
      const step = code[next++]!
      if (step.op === 'char') {
        if (at === text.length) break
        const char = text.codePointAt(at)!
        if (char < 128 ? step.ascii[char] === 0 : !holds(step.test, text, at)) break
        at += char > 0xffff ? 2 : 1
      } else if (step.op === 'fork') {
        const state = at * forks + step.id
        if (tried[state >> 3]! & (1 << (state & 7))) break
        tried[state >> 3]! |= 1 << (state & 7)
        stack.push(step.lazy ? next : step.to, at)
        if (step.lazy) next = step.to
      } else if (step.op === 'jump') next = step.to
      else if (step.op === 'save') {
        stack.push(~step.slot, slots[step.slot]!)
        slots[step.slot] = at
      } else if (step.op === 'moved' ? slots[step.slot] === at : !holds(step.test, text, at)) break
    }
  }
  return undefined
}
