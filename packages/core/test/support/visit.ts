import { existsSync, readdirSync, readlinkSync } from 'node:fs'
import { get, type IncomingMessage } from 'node:http'
import { text } from 'node:stream/consumers'

/** Sends a GET on a connection of its own, and gives the response as soon as its headers are there. */
export function open(url, headers = {}) {
  return new Promise<IncomingMessage>((resolve, reject) => {
    get(url, { agent: false, headers }, (response) => resolve(response.on('error', () => {}))).on('error', reject)
  })
}

/** Gives `'200 body'`, or `'cut'` if the connection broke before the body was whole. */
export async function visit(url, headers = {}) {
  try {
    const response = await open(url, headers)
    return `${response.statusCode} ${await text(response)}`.trimEnd()
  } catch (error: any) {
    if (error.code === 'ECONNRESET') return 'cut'
    throw error
  }
}

/** A promise that the test settles, to put the steps of a request in order without timers. */
export function gate() {
  let release
  const opened = new Promise<void>((resolve) => (release = resolve))
  return Object.assign(opened, { open: release })
}

/** Resolves once the request's response has ended, in whatever way. */
export function closed({ reply }) {
  return new Promise<void>((resolve) => (reply.raw.closed ? resolve() : reply.raw.once('close', resolve)))
}

/** The files under a folder that this process has open. Only Linux can tell, so elsewhere the list is empty. */
export function openFiles(folder) {
  if (!existsSync('/proc/self/fd')) return []
  return readdirSync('/proc/self/fd').flatMap((descriptor) => {
    try {
      const path = readlinkSync(`/proc/self/fd/${descriptor}`)
      return path.startsWith(folder) ? [path] : []
    } catch {
      // The descriptor of the listing itself has been closed by now.
      return []
    }
  })
}
