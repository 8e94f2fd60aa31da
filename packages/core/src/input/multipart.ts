import { isUtf8 } from 'node:buffer'
import type { EventEmitter } from 'node:events'
import type { Readable } from 'node:stream'
import { Busboy, type BusboyInstance } from '@fastify/busboy'
import { BodyTooLarge, BrokenBody, FileTooLarge, TooManyFields, TooManyFiles, UploadTooLarge } from '../base/errors.js'
import { isCharset, type Limits } from '../base/settings.js'
import { Fields } from './brackets.js'
import { decodeText } from './charset.js'
import { mediaTypeOf } from './media-type.js'
import type { InputRules } from './rules.js'
import { Upload, type UploadFolder, type UploadedFiles } from './uploads.js'

export interface Multipart {
  readonly fields: readonly (readonly [name: string, chunks: Buffer[], charset: string | undefined])[]
  readonly files: readonly (readonly [name: string, file: Upload])[]
  /** The bytes of all fields together, with their names. */
  readonly size: number
}

/** Room for one part's boundary and headers. */
const PART_OVERHEAD = 1024
const DEFAULT_LABELS = ['utf-8', 'us-ascii', 'iso-8859-1']

/** Every part arrives as a stream, since the parser's own decoding of fields knows few charsets. */
export function multipartParser(contentType: string): BusboyInstance {
  return new Busboy({ headers: { 'content-type': contentType }, isPartAFile: () => true })
}

/**
 * Reads a multipart form, with its files streamed into the folder. `bodyLimit` is for all fields together, since files
 * have limits of their own.
 */
export function readMultipart(
  payload: Readable,
  headers: { readonly type: string; readonly length: number },
  { limits, bodyLimit }: { readonly limits: Limits; readonly bodyLimit: number },
  folder: UploadFolder,
): Promise<Multipart> {
  const fields: [string, Buffer[], string | undefined][] = []
  const files: [string, Upload][] = []
  const parts = new Set<Readable>()
  const writes: Promise<void>[] = []
  const ceiling = limits.uploadSize + bodyLimit + (limits.files + limits.fields) * PART_OVERHEAD
  const total = { body: 0, fields: 0, files: 0, uploads: 0 }

  return new Promise((resolve, reject) => {
    if (headers.length > ceiling) throw new UploadTooLarge(limits.uploadSize)
    if (!/;\s*boundary\s*=/i.test(headers.type)) throw new BrokenBody('its multipart type has no boundary')
    if (payload.readableEnded || headers.length === 0) return resolve({ fields, files, size: 0 })
    // Behind a slow hook, the client may have gone already.
    if (payload.destroyed) throw new BrokenBody('the client hung up')
    const parser = multipartParser(headers.type)
    const charsetOfPart = watchCharsets(parser)
    let failed = false

    function fail(error: Error): void {
      if (failed) return
      failed = true
      payload.unpipe(parser).off('data', count).off('close', onClose)
      // Without an error, a pipeline would wait for ever for the end of a part that has arrived whole.
      for (const part of parts) part.destroy(error)
      reject(error)
    }
    const broken = (error: Error): void => fail('statusCode' in error ? error : new BrokenBody(error.message))
    function onClose(): void {
      if (!payload.readableEnded) fail(new BrokenBody('the client hung up'))
    }
    function count(chunk: Buffer): void {
      if ((total.body += chunk.length) > ceiling) fail(new UploadTooLarge(limits.uploadSize))
    }

    function onField(name: string, part: Readable): void {
      const chunks: Buffer[] = []
      if (fields.push([name, chunks, charsetOfPart()]) > limits.fields) return fail(new TooManyFields(limits.fields))
      if ((total.fields += Buffer.byteLength(name)) > bodyLimit) return fail(new BodyTooLarge(bodyLimit))
      part.on('data', (chunk: Buffer) => {
        if ((total.fields += chunk.length) > bodyLimit) fail(new BodyTooLarge(bodyLimit))
        else chunks.push(chunk)
      })
    }

    function store(part: Readable, file: Upload): void {
      if (++total.uploads > limits.files) return fail(new TooManyFiles(limits.files))
      let size = 0
      // The part waits for its file to open, and is counted as it flows into it.
      part.pause().on('data', (chunk: Buffer) => {
        if ((size += chunk.length) > limits.fileSize) fail(new FileTooLarge(limits.fileSize))
        else if ((total.files += chunk.length) > limits.uploadSize) fail(new UploadTooLarge(limits.uploadSize))
      })
      writes.push(file.receive(part).catch(fail))
    }

    function onFile(name: string, part: Readable, fileName: string, type: string): void {
      const file = new Upload(fileName, type, folder)
      if (files.push([name, file]) > limits.fields + limits.files + 1) return fail(new TooManyFields(limits.fields))
      if (fileName !== '') return store(part, file)
      // A file input that was left empty arrives with no name and no bytes, and is no upload.
      part.once('data', (chunk: Buffer) => {
        part.pause().unshift(chunk)
        if (!failed) store(part, file)
      })
    }

    parser.on('file', (name: string | undefined, part, fileName: string | undefined, _encoding, type) => {
      parts.add(part.on('error', broken))
      if (failed) part.destroy()
      else if (name === undefined) fail(new BrokenBody('a part has no name'))
      else if (fileName === undefined && type !== 'application/octet-stream') onField(asTyped(name), part)
      else onFile(asTyped(name), part, asTyped(fileName ?? ''), type)
    })
    const finish = (): void =>
      resolve({ fields, files: files.filter(([, file]) => file.name !== '' || file.size > 0), size: total.fields })
    parser.on('error', broken).on('finish', () => void Promise.all(writes).then(finish))
    payload.on('error', broken).on('close', onClose).on('data', count).pipe(parser)
  })
}

/** A browser writes these three characters of a name so, and leaves a percent sign as it is (HTML, "form submission"). */
function asTyped(name: string): string {
  return name.replace(/%(?:22|0D|0A)/g, decodeURIComponent)
}

/** Gives the charset that the current part names. The parser tells that only to its inner one's listeners. */
function watchCharsets(parser: BusboyInstance): () => string | undefined {
  let charset: string | undefined
  const inner = (parser as unknown as { _parser: { parser: EventEmitter } })._parser.parser
  inner.prependListener('part', (part: EventEmitter) => {
    part.on('header', (headers: Record<string, string[] | undefined>) => {
      charset = mediaTypeOf(headers['content-type']?.[0]).charset
    })
  })
  return () => charset
}

export function fieldsOf({ fields }: Multipart, rules: InputRules): Record<string, unknown> {
  const named = fields.find(([name]) => name === '_charset_')
  const ofForm = (named && Buffer.concat(named[1]).toString('latin1').toLowerCase()) || undefined
  const data = new Fields(rules)
  for (const [name, chunks, own] of fields) {
    // Libraries label each part with their default, whatever it holds. So a label counts only for bytes that need one.
    const bytes = Buffer.concat(chunks)
    const needsLabel = own !== undefined && !DEFAULT_LABELS.includes(own) && isCharset(own)
    data.add(name, decodeText(bytes, needsLabel ? own : (ofForm ?? latinIfNeeded(bytes, own)), rules.fallbackCharset))
  }
  return data.toObject()
}

function latinIfNeeded(bytes: Buffer, label: string | undefined): string | undefined {
  return label === 'iso-8859-1' && !isUtf8(bytes) ? label : undefined
}

export function nestFiles(files: Multipart['files'], rules: InputRules): UploadedFiles {
  const nested = new Fields({ ...rules, limits: { ...rules.limits, fields: Infinity } })
  for (const [name, file] of files) nested.add(name, file, 'repeats')
  return nested.toObject() as UploadedFiles
}
