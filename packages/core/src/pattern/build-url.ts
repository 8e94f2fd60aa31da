import { badArgument, MissingValue, UnbuildableUrl, UnfitValue } from '../base/errors.js'
import { readPath, unmask } from './path.js'
import type { Pattern } from './pattern.js'
import { capturesOf, spans, type Node, type Sequence } from './syntax.js'

/** Values for a URL, by parameter name. A wildcard's is `*`. */
export type UrlParams = Readonly<Record<string, string | number | bigint | boolean | null | undefined>>

/** The path that matches the pattern with just these values. */
export function buildPath(pattern: Pattern, params: UrlParams): string {
  if (pattern.nodes === undefined) throw new UnbuildableUrl(pattern.source)
  const values = readValues(capturesOf(pattern.nodes), params)

  // A slash in a value that spans segments reads better unencoded, but it may then match differently.
  for (const keepSlashes of [true, false]) {
    const built = new Builder(pattern.source, values, keepSlashes).sequence(pattern.nodes)
    // Two leading slashes would name another host.
    const path = built.replace(/^\/\//, '/%2F') || '/'
    const found = pattern.match(readPath(path)!.text, false)
    const leadsBack = pattern.names.every(
      (name, index) => unmask(found?.values[index] ?? '') === (values.get(name) ?? ''),
    )
    if (found && leadsBack) return path
  }
  throw new UnfitValue(pattern.source, [...values.keys()].map((name) => `"${name}"`).join(', ') || 'the values')
}

function readValues(names: readonly string[], params: UrlParams): Map<string, string> {
  const values = new Map<string, string>()
  for (const name of names) {
    const value: unknown = Object.hasOwn(params, name) ? params[name] : undefined
    if (value === undefined || value === null || value === '') continue
    if (
      typeof value !== 'string' &&
      typeof value !== 'number' &&
      typeof value !== 'bigint' &&
      typeof value !== 'boolean'
    ) {
      throw badArgument(`The URL parameter "${name}"`, 'a string or a number', value)
    }
    values.set(name, Buffer.from(String(value)).toString())
  }
  return values
}

class Builder {
  readonly #source: string
  readonly #values: ReadonlyMap<string, string>
  readonly #keepSlashes: boolean

  constructor(source: string, values: ReadonlyMap<string, string>, keepSlashes: boolean) {
    this.#source = source
    this.#values = values
    this.#keepSlashes = keepSlashes
  }

  sequence(nodes: Sequence): string {
    return nodes.map((node) => this.#node(node)).join('')
  }

  #node(node: Node): string {
    switch (node.kind) {
      case 'text':
        return node.text.replace(/[^/]+/g, (text) =>
          encodeURIComponent(unmask(text)).replace(/%(?:40|3A|2C)/g, decodeURIComponent),
        )
      case 'assertion':
        return ''
      case 'set':
        throw new UnbuildableUrl(this.#source)
      case 'choice':
        return this.sequence(node.branches.find((branch) => this.#hasValue(branch)) ?? node.branches[0]!)
      case 'repeat':
        if (node.min > 0) return this.#node(node.node).repeat(node.min)
        return this.#hasValue([node]) ? this.#node(node.node) : ''
      case 'wildcard':
        return this.#values.has('*') ? `/${this.#encode('*', true)}` : ''
      case 'param':
        if (!this.#values.has(node.name)) throw new MissingValue(this.#source, node.name)
        return this.#encode(node.name, spans(node))
    }
  }

  #hasValue(nodes: Sequence): boolean {
    return capturesOf(nodes).some((name) => this.#values.has(name))
  }

  #encode(name: string, spanning: boolean): string {
    const encoded = encodeURIComponent(this.#values.get(name)!)
    return spanning && this.#keepSlashes ? encoded.replaceAll('%2F', '/') : encoded
  }
}
