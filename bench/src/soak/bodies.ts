import { randomBytes, randomUUID } from 'node:crypto'

export interface Body {
  type: string
  bytes: Buffer
}

const PNG_SIGNATURE = Buffer.from('89504e470d0a1a0a', 'hex')

/** Text that no request has had before. */
export function fresh(): string {
  return randomUUID().replaceAll('-', '')
}

/** The blog goes by an image's first bytes alone. */
export function image(kib: number): Buffer {
  return Buffer.concat([PNG_SIGNATURE, randomBytes(kib * 1024)])
}

export function json(value: object): Body {
  return { type: 'application/json', bytes: Buffer.from(JSON.stringify(value)) }
}

export function form(fields: Record<string, string>): Body {
  return { type: 'application/x-www-form-urlencoded', bytes: Buffer.from(String(new URLSearchParams(fields))) }
}

export function upload(fields: Record<string, string>, file: Buffer): Body {
  const boundary = fresh()
  const part = `--${boundary}\r\nContent-Disposition: form-data; name=`
  const head = [
    ...Object.entries(fields).map(([name, value]) => `${part}"${name}"\r\n\r\n${value}\r\n`),
    `${part}"image"; filename="${fresh()}.png"\r\nContent-Type: image/png\r\n\r\n`,
  ]
  return {
    type: `multipart/form-data; boundary=${boundary}`,
    bytes: Buffer.concat([Buffer.from(head.join('')), file, Buffer.from(`\r\n--${boundary}--\r\n`)]),
  }
}
