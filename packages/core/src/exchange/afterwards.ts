import type { ServerResponse } from 'node:http'
import { finished } from 'node:stream'
import type { Arrival } from './arrival.js'

/** Cleans up after the response, or after a hang-up, but not under user code that is still running. */
export function whenOver(arrival: Arrival, response: ServerResponse, cleanUp: () => void): void {
  finished(response, () => {
    const { exchange } = arrival
    if (exchange?.running) (exchange.cleanUps ??= []).push(cleanUp)
    else cleanUp()
  })
}
