export interface MediaType {
  /** In lower case, without parameters. */
  readonly essence: string
  readonly charset: string | undefined
  readonly kind: 'json' | 'form' | 'multipart' | 'text' | 'other'
}

const CHARSET = /;\s*charset\s*=\s*["']?([^\s;"']+)/

const USUAL = new Map(
  ['application/json', 'application/json; charset=utf-8', 'application/x-www-form-urlencoded'].map((type) => [
    type,
    parse(type),
  ]),
)

export function mediaTypeOf(header = ''): MediaType {
  return USUAL.get(header) ?? parse(header.toLowerCase())
}

function parse(header: string): MediaType {
  const essence = header.split(';', 1)[0]!.trim()
  return { essence, charset: CHARSET.exec(header)?.[1], kind: kindOf(essence) }
}

function kindOf(essence: string): MediaType['kind'] {
  if (essence === 'application/json' || essence.endsWith('+json')) return 'json'
  if (essence === 'application/x-www-form-urlencoded') return 'form'
  if (essence === 'multipart/form-data') return 'multipart'
  return /^text\/|[/+]xml$/.test(essence) ? 'text' : 'other'
}
