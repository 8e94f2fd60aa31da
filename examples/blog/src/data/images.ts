import { createHash } from 'node:crypto'

export interface Image {
  readonly type: string
  readonly digest: string
  readonly bytes: Buffer
}

/** How each format starts, in hex. SVG is left out because it can hold scripts. */
const SIGNATURES = {
  'image/png': /^89504e470d0a1a0a/,
  'image/jpeg': /^ffd8ff/,
  'image/gif': /^474946383[79]61/,
  'image/webp': /^52494646.{8}57454250/,
}

export const IMAGE_TYPES = Object.keys(SIGNATURES)

/** Goes by the first bytes, since a file's name and type are only what the client claims. */
export function recognizeImage(bytes: Buffer): Image | undefined {
  const start = bytes.toString('hex', 0, 12)
  const [type] = Object.entries(SIGNATURES).find(([, signature]) => signature.test(start)) ?? []
  if (type === undefined) return undefined
  return { type, digest: createHash('sha256').update(bytes).digest('base64url'), bytes }
}
