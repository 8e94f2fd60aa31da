const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' }

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (char) => ENTITIES[char]!)
}

/** Markup made by the {@link html} tag. */
export class Html {
  readonly #markup: string

  /** @internal */
  constructor(markup: string) {
    this.#markup = markup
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
  return new Html(markup)
}

function toMarkup(value: unknown): string {
  if (value instanceof Html) return value.toString()
  if (Array.isArray(value)) return value.map(toMarkup).join('')
  return value === null || value === undefined || value === false ? '' : escapeHtml(`${value as string}`)
}
