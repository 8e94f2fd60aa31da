import WebSocket from 'ws'

/** What a WebSocket client gets first: a message, the status of a refusal, or `'closed'`. */
export function connectTo(origin, path, headers = {}) {
  return new Promise((resolve) => {
    const client = new WebSocket(origin.replace('http', 'ws') + path, { headers })
    client.on('message', (data: Buffer) => (resolve(data.toString()), client.terminate()))
    client.on('unexpected-response', (request, response) => (resolve(response.statusCode), request.destroy()))
    client.on('close', () => resolve('closed')).on('error', () => {})
  })
}
