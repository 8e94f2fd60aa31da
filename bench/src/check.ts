import type { Exchange } from './scenario.js'

const LANES = 10

/** As `checkAnswers`, for exchanges whose order does not matter. */
export async function checkInParallel(url: string, exchanges: Exchange[]): Promise<void> {
  const lanes = Array.from({ length: LANES }, (_, lane) => exchanges.filter((_one, index) => index % LANES === lane))
  await Promise.all(lanes.map((lane) => checkAnswers(url, lane)))
}

/** Throws unless the server gives every expected answer: a fast wrong answer is no result. */
export async function checkAnswers(url: string, exchanges: Exchange[]): Promise<void> {
  for (const { method = 'GET', path, headers, body, expect } of exchanges) {
    const response = await fetch(url + path, { method, headers, body, redirect: 'manual' })
    const text = await response.text()
    const matches = typeof expect.body === 'string' ? text === expect.body : expect.body.test(text)
    if (response.status !== expect.status || !matches) {
      throw new Error(`${method} ${path} gave ${response.status} ${text}, not ${expect.status} ${String(expect.body)}`)
    }
    for (const [name, value] of Object.entries(expect.headers ?? {})) {
      const given = response.headers.get(name)
      if (given !== value) throw new Error(`${method} ${path} gave ${name}: ${given}, not ${value}`)
    }
  }
}
