import type { Readable } from 'node:stream'
import { Busboy, type BusboyInstance } from '@fastify/busboy'
import { BodyTooLarge, BrokenBody, FileTooLarge, TooManyFields, TooManyFiles, UploadTooLarge } from '../base/errors.js'
import { Fields } from './brackets.js'
import { decodeText } from './charset.js'
import type { InputRules } from './rules.js'
import { Upload, type UploadFolder, type UploadedFiles } from './uploads.js'

export interface Multipart {
  readonly fields: readonly (readonly [name: string, chunks: Buffer[]])[]
  readonly files: readonly (readonly [name: string, file: Upload])[]
}

/** Room for one part's boundary and headers. */
const PART_OVERHEAD = 1024

/** Every part arrives as a stream, since the parser's own decoding of fields knows few charsets. */
export function multipartParser(contentType: string): BusboyInstance {
  return new Busboy({ headers: { 'content-type': contentType }, isPartAFile: () => true })
}

/**
 * Reads a multipart form, with its files streamed into the folder.
 *
 * @param bodyLimit For all fields together. Files have limits of their own.
 */
export function readMultipart(
  payload: Readable,
  headers: { readonly type: string; readonly length: number },
  { limits }: InputRules,
  bodyLimit: number,
  folder: UploadFolder,
): Promise<Multipart> {
  const fields: [string, Buffer[]][] = []
  const files: [string, Upload][] = []
  const parts = new Set<Readable>()
  const writes: Promise<void>[] = []
  const ceiling = limits.uploadSize + bodyLimit + (limits.files + limits.fields) * PART_OVERHEAD
  const total = { body: 0, fields: 0, files: 0, parts: 0 }

  return new Promise((resolve, reject) => {
    if (headers.length > ceiling) throw new UploadTooLarge(limits.uploadSize)
    if (!/;\s*boundary\s*=/i.test(headers.type)) throw new BrokenBody('its multipart type has no boundary')
    if (payload.readableEnded || headers.length === 0) return resolve({ fields, files })
    // Behind a slow hook, the client may have gone already.
    if (payload.destroyed) throw new BrokenBody('the client hung up')
    const parser = multipartParser(headers.type)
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
      if (fields.push([name, chunks]) > limits.fields) return fail(new TooManyFields(limits.fields))
      total.fields += name.length
      part.on('data', (chunk: Buffer) => {
        if ((total.fields += chunk.length) > bodyLimit) fail(new BodyTooLarge(bodyLimit))
        else chunks.push(chunk)
      })
    }

    function onFile(name: string, part: Readable, file: Upload): void {
      if (files.push([name, file]) > limits.files) return fail(new TooManyFiles(limits.files))
      let size = 0
      // The part waits for its file to open, and is counted as it flows into it.
      part.pause().on('data', (chunk: Buffer) => {
        if ((size += chunk.length) > limits.fileSize) fail(new FileTooLarge(limits.fileSize))
        else if ((total.files += chunk.length) > limits.uploadSize) fail(new UploadTooLarge(limits.uploadSize))
      })
      writes.push(file.receive(part).catch(fail))
    }

    parser.on('file', (name: string | undefined, part, fileName: string | undefined, _encoding, type) => {
      parts.add(part.on('error', broken))
      if (failed) part.destroy()
      else if (name === undefined) fail(new BrokenBody('a part has no name'))
      else if (fileName === undefined && type !== 'application/octet-stream') onField(name, part)
      else onFile(name, part, new Upload(fileName ?? '', type, folder))
    })
    parser.on('error', broken).on('finish', () => void Promise.all(writes).then(() => resolve({ fields, files })))
    payload.on('error', broken).on('close', onClose).on('data', count).pipe(parser)
  })
}

export function fieldsOf({ fields }: Multipart, rules: InputRules): Record<string, unknown> {
  const named = fields.find(([name]) => name === '_charset_')
  const charset = named && Buffer.concat(named[1]).toString('latin1').toLowerCase()
  const data = new Fields(rules)
  for (const [name, chunks] of fields)
    data.add(name, decodeText(Buffer.concat(chunks), charset || undefined, rules.fallbackCharset))
  return data.toObject()
}

/** A file input that was left empty arrives with no name and no bytes, and is no upload. */
export function chosenFiles(files: Multipart['files']): Multipart['files'] {
  return files.filter(([, file]) => file.name !== '' || file.size > 0)
}

export function nestFiles(files: Multipart['files'], rules: InputRules): UploadedFiles {
  const nested = new Fields({ ...rules, limits: { ...rules.limits, fields: Infinity } })
  for (const [name, file] of files)
    nested.add(
      name,
      file,
      files.some((other) => other[0] === name && other[1] !== file),
    )
  return nested.toObject() as UploadedFiles
}
