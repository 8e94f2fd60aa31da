import { isUtf8 } from 'node:buffer'

/** Whether `Content-Encoding` names a compression. Some senders put a charset there, which PHP ignores, as we do. */
export function namesCompression(encoding: string | undefined): boolean {
  return encoding !== undefined && /(?:^|[\s,])(?:(?:x-)?(?:gzip|compress)|deflate|br|zstd)(?:$|[\s,])/i.test(encoding)
}

/** Whether the bytes are plainly not compressed, whatever their label says. */
export function isPlainText(bytes: Buffer): boolean {
  return isUtf8(bytes) && !bytes.some((byte) => byte < 9 || (byte > 13 && byte < 32))
}
