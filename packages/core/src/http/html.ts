const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' }

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (char) => ENTITIES[char]!)
}

/** Markup made by the {@link html} tag. */
export interface Html {
  readonly [Symbol.toStringTag]: 'FlightHtml'
  toString(): string
  toJSON(): string
}

/**
 * A library may bring its own copy of this package, so `instanceof` would miss its templates. Every copy knows this
 * symbol, and no parsed body or query can have a symbol as a key.
 */
export function isHtml(value: unknown): value is Html {
  return typeof value === 'object' && (value as Partial<Html> | null)?.[Symbol.toStringTag] === 'FlightHtml'
}

class Markup implements Html {
  readonly #markup: string

  constructor(markup: string) {
    this.#markup = markup
  }

  get [Symbol.toStringTag](): 'FlightHtml' {
    return 'FlightHtml'
  }

  toString(): string {
    return this.#markup
  }

  toJSON(): string {
    return this.#markup
  }
}

/**
 * A template tag that escapes its values, for element content and quoted attributes. Other `html` templates and arrays
 * of them nest unescaped; `null`, `undefined` and `false` print nothing.
 *
 * @example
 * app.flight.get('/hi/@name', (ctx, name) => html`<h1>Hi, ${name}</h1>`)
 */
export function html(strings: TemplateStringsArray, ...values: readonly unknown[]): Html {
  let markup = strings[0]!
  for (let index = 0; index < values.length; index++) markup += toMarkup(values[index]) + strings[index + 1]!
  return new Markup(markup)
}

function toMarkup(value: unknown): string {
  if (isHtml(value)) return value.toString()
  if (Array.isArray(value)) return value.map(toMarkup).join('')
  return value === null || value === undefined || value === false ? '' : escapeHtml(`${value as string}`)
}
