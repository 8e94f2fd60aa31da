import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

/** A raw connection to a loopback server, for requests that no client library would send. */
export async function dial(t, origin) {
  const socket = connect(Number(new URL(origin).port), '127.0.0.1').setNoDelay()
  t.teardown(() => socket.destroy())
  let received = ''
  socket.on('data', (chunk) => (received += chunk)).on('error', () => {})
  await once(socket, 'connect')
  return Object.assign(socket, { expect: (pattern) => until(() => pattern.test(received)).then(() => received) })
}

export function head(line, headers) {
  return `${line} HTTP/1.1\r\nHost: x\r\n${Object.entries(headers)
    .map((header) => `${header.join(': ')}\r\n`)
    .join('')}\r\n`
}

/** Waits until the test holds. tap's timeout ends a wait that never does. */
export async function until(test) {
  while (!(await test())) await sleep(5)
}

export const MULTIPART = 'multipart/form-data; boundary=B'

/** Parts are `[name, content, fileName?]`. */
export function multipart(...parts) {
  const chunks = parts.flatMap(([name, content, file]) => [
    `--B\r\nContent-Disposition: form-data; name="${name}"${file === undefined ? '' : `; filename="${file}"`}\r\n\r\n`,
    content,
    '\r\n',
  ])
  return Buffer.concat([...chunks, '--B--\r\n'].map((chunk) => Buffer.from(chunk)))
}
