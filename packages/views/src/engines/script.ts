// Reads the JavaScript that an Eta or EJS template has become.
import { parse, tokenizer, tokTypes, type AnyNode, type Identifier, type Program } from 'acorn'
import type { LayoutTraits } from './engine.js'

/** How a template's code uses names. Those of the generated code, which begin with `__`, are left out. */
export interface Usage {
  /** Every name that could be a variable. Only these are ever declared, so no key of the data becomes code. */
  readonly names: Set<string>
  readonly called: Set<string>
  /** Those that it calls as a method of the data. */
  readonly calledOnData: Set<string>
  /** Those that it hands to a function or keeps in a variable, as in `list.map(json)`. */
  readonly passed: Set<string>
  readonly declared: Set<string>
  readonly assigned: Set<string>
  readonly read: Set<string>
  /** Those that go into what it prints unescaped. */
  readonly printed: Set<string>
  /** Whether it has an `await` outside its functions. */
  awaits: boolean
}

/** How an engine's generated code looks. */
export interface Dialect {
  /** The variable that holds the data. */
  readonly dataName: string
  readonly escapeName: string
  /** The expression that this node adds to the output, if it is such a node. */
  readonly outputOf: (node: AnyNode) => AnyNode | undefined
}

export function parseScript(code: string): Program {
  return parse(code, {
    ecmaVersion: 'latest',
    allowReturnOutsideFunction: true,
    allowAwaitOutsideFunction: true,
    locations: true,
  })
}

/** Whether code holds nothing but white space and comments. */
export function isBlank(code: string): boolean {
  try {
    return tokenizer(code, { ecmaVersion: 'latest' }).getToken().type === tokTypes.eof
  } catch {
    // The parser reports this fault, with its line.
    return false
  }
}

/** Calls `visit` for each node, parents first. It gives the state that the node's children are visited with. */
export function walk<State>(
  node: AnyNode,
  state: State,
  visit: (node: AnyNode, state: State, parent: AnyNode | undefined, key: string) => State,
  parent?: AnyNode,
  key = '',
): void {
  const inner = visit(node, state, parent, key)
  for (const [childKey, value] of Object.entries(node)) {
    for (const child of [value as unknown].flat())
      if (typeof (child as AnyNode | null)?.type === 'string') walk(child as AnyNode, inner, visit, node, childKey)
  }
}

export function isNamed(node: AnyNode | undefined, name: string): boolean {
  return node?.type === 'Identifier' && node.name === name
}

export function isCallOf(node: AnyNode, name: string): boolean {
  return node.type === 'CallExpression' && isNamed(node.callee, name)
}

export function usageOf(program: Program, { dataName, escapeName, outputOf }: Dialect): Usage {
  const usage: Usage = {
    names: new Set(),
    called: new Set(),
    calledOnData: new Set(),
    passed: new Set(),
    declared: new Set(),
    assigned: new Set(),
    read: new Set(),
    printed: new Set(),
    awaits: false,
  }

  function noteVariable({ name }: Identifier, parent: AnyNode, key: string): void {
    usage.names.add(name)
    const isAssignment = key === 'left' && /^(?:AssignmentExpression|For..Statement)$/.test(parent.type)
    if (key === 'id' || key === 'params') usage.declared.add(name)
    else if (isAssignment) usage.assigned.add(name)
    else usage.read.add(name)
    const isPrinted = outputOf(parent) !== undefined || isCallOf(parent, escapeName)
    if (key === 'init' || (key === 'arguments' && !isPrinted)) usage.passed.add(name)
  }

  walk(program, { inFunction: false, inRawOutput: false }, (node, state, parent, key) => {
    if (node.type === 'AwaitExpression' || (node.type === 'ForOfStatement' && node.await))
      usage.awaits ||= !state.inFunction

    const variable = node.type === 'Identifier' && isVariable(node, parent!, key) ? node : undefined
    if (variable !== undefined) noteVariable(variable, parent!, key)
    const name = variable?.name ?? memberOf(node, dataName)
    if (name !== undefined && key === 'callee') (variable ? usage.called : usage.calledOnData).add(name)
    if (name !== undefined && state.inRawOutput) usage.printed.add(name)

    if (node.type.includes('Function')) return { inFunction: true, inRawOutput: false }
    // An object is the data of a partial, which does its own escaping.
    if (node.type === 'ObjectExpression' || isCallOf(node, escapeName)) return { ...state, inRawOutput: false }
    return outputOf(node) === undefined ? state : { ...state, inRawOutput: true }
  })
  return usage
}

function isVariable({ name }: Identifier, parent: AnyNode, key: string): boolean {
  if (name.startsWith('__') || key === 'label' || key === 'meta') return false
  return (key !== 'property' && key !== 'key') || ('computed' in parent && parent.computed)
}

function memberOf(node: AnyNode, holder: string): string | undefined {
  if (node.type !== 'MemberExpression' || !isNamed(node.object, holder)) return undefined
  const { property, computed } = node
  if (!computed) return (property as Identifier).name
  return property.type === 'Literal' && typeof property.value === 'string' ? property.value : undefined
}

/**
 * Whether a name of a helper stands for that helper. A template that only prints or tests the name means a variable.
 * One that calls it means the helper, unless the data hold a function under that name.
 */
export function usesHelper({ called, passed, declared }: Usage, name: string): boolean {
  return called.has(name) || (passed.has(name) && !declared.has(name))
}

export function traitsOf({ printed, names, called }: Usage): LayoutTraits {
  return { printed, usesOurNames: names.has('content') || called.has('partial') }
}

/** A value that is about to be printed. A promise would show as "[object Promise]". */
export function settled<Value>(value: Value): Value {
  if (!(value instanceof Promise)) return value
  value.catch(() => {})
  throw new TypeError('This value is a promise. Write "await" before it')
}

/**
 * Code for `__capture(write)`, which gives what a function writes to the variable `output`, in place of printing it.
 * There is one such variable, so async captures must end in the order in which they nest. `__open` counts them.
 */
export function captureCode(output: string): string {
  return `__capture = (write, orElse) => {
    const outer = ${output}, depth = ++__open;
    const close = () => {
      const inner = ${output}; ${output} = outer;
      if (__open-- !== depth) throw new TypeError(${JSON.stringify(NOT_AWAITED)});
      return inner
    };
    const done = (result) => close() || (orElse ? orElse(result) : '');
    const failed = (error) => { close(); throw error };
    let result;
    ${output} = '';
    try { result = write() } catch (error) { failed(error) }
    if (!(result instanceof Promise)) return done(result);
    const markup = result.then(done, failed);
    markup.catch(() => {});
    return markup
  };`.replaceAll(/\n\s*/g, ' ')
}

const NOT_AWAITED = 'An async block was still being written. Write "await" before it'

/** Code for the end of a template that may have used `__capture`. */
export const CAPTURES_ENDED = `if (__open !== 0) throw new TypeError(${JSON.stringify(NOT_AWAITED)});`
