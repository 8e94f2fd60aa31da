import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { writeFile } from 'node:fs/promises'
import { request, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import flight from '@fastify-flight/core'
import { Database } from '@fastify-flight/core/db'
import type { FastifyInstance } from 'fastify'

export interface Setting {
  /** An empty folder that both processes can use. */
  folder: string
  database: string | undefined
}

export interface Transfer {
  name: string
  title: string
  prepare?(setting: Setting): Promise<void>
  /** Runs in the server's process. */
  serve(app: FastifyInstance, setting: Setting): Promise<void>
  /** Makes the transfer, and says whether the answer was the right one. */
  run(url: string): Promise<boolean>
}

export const MIB = 1024 * 1024
const FILE_MIB = 500
const ROWS = 1_000_000
const TEXT = 'x'.repeat(100)
const PLACES = [0, 1, 2, 3, 4, 5]

// Made by the query, so that nothing is written to a database that the user names.
const MILLION = `WITH ten AS (${Array.from({ length: 10 }, (_, d) => `SELECT ${d} AS d`).join(' UNION ALL ')})
  SELECT ${PLACES.map((place) => `t${place}.d * ${10 ** place}`).join(' + ')} AS id, '${TEXT}' AS body
  FROM ${PLACES.map((place) => `ten t${place}`).join(', ')}`

function* file(): Generator<Buffer> {
  for (let index = 0; index < FILE_MIB; index++) yield Buffer.alloc(MIB, index)
}

async function digest(chunks: Iterable<Buffer> | AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash('sha1')
  for await (const chunk of chunks) hash.update(chunk)
  return hash.digest('hex')
}

async function ask(url: string, body?: Iterable<Buffer | string>, headers?: OutgoingHttpHeaders): Promise<Readable> {
  const sent = request(url, { method: body ? 'POST' : 'GET', headers })
  const [answer] = await Promise.all([once(sent, 'response'), pipeline(Readable.from(body ?? []), sent)])
  const response = answer[0] as IncomingMessage
  if (response.statusCode !== 200) throw new Error(`${response.statusCode}: ${(await response.toArray()).join('')}`)
  // A client that stalls shows a server that reads ahead without bounds.
  if (!body) await sleep(2000)
  return response
}

const rows: Transfer = {
  name: 'rows',
  title: 'a million rows, streamed as lines of JSON',
  async serve(app, { folder, database }) {
    const db = new Database(database ?? `sqlite:${join(folder, 'rows.db')}`)
    // Loading the driver is no part of the transfer.
    await db.fetchField('SELECT 1')
    async function* lines(): AsyncGenerator<string> {
      for await (const row of db.stream(MILLION)) yield `${JSON.stringify(row)}\n`
    }
    await app.register(flight)
    app.flight.get('/', () => Readable.from(lines(), { objectMode: false }))
  },
  async run(url) {
    const ids = new Set<number>()
    let count = 0
    let rest = ''
    for await (const chunk of (await ask(url)).setEncoding('utf8') as AsyncIterable<string>) {
      const lines = (rest + chunk).split('\n')
      rest = lines.pop() ?? ''
      count += lines.length
      for (const line of lines) {
        const { id, body } = JSON.parse(line) as { id: number; body: string }
        if (body === TEXT && id >= 0 && id < ROWS) ids.add(id)
      }
    }
    return count === ROWS && ids.size === ROWS && rest === ''
  },
}

const download: Transfer = {
  name: 'download',
  title: `a download of ${FILE_MIB} MiB`,
  prepare: ({ folder }) => writeFile(join(folder, 'big.bin'), file()),
  async serve(app, { folder }) {
    await app.register(flight)
    app.flight.get('/', (ctx) => ctx.download(join(folder, 'big.bin')))
  },
  run: async (url) => (await digest(await ask(url))) === (await digest(file())),
}

const upload: Transfer = {
  name: 'upload',
  title: `a multipart upload of ${FILE_MIB} MiB`,
  async serve(app) {
    await app.register(flight, { limits: { fileSize: FILE_MIB * MIB, uploadSize: (FILE_MIB + 1) * MIB } })
    app.flight.post('/', (ctx) => String(ctx.request.getFile('file')?.size))
  },
  async run(url) {
    function* form(): Generator<Buffer | string> {
      yield '--boundary\r\nContent-Disposition: form-data; name="file"; filename="big.bin"\r\n\r\n'
      yield* file()
      yield '\r\n--boundary--\r\n'
    }
    const answer = await ask(url, form(), { 'content-type': 'multipart/form-data; boundary=boundary' })
    return (await answer.toArray()).join('') === String(FILE_MIB * MIB)
  },
}

export const transfers: Transfer[] = [rows, download, upload]
