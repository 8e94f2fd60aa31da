import type { Generator } from './generator.js'

export const autocannon: Generator = {
  file: 'load.mjs',
  script({ url, exchanges, seconds, connections }): string {
    const requests = exchanges.map(({ method, path, headers, body }) => ({ method, path, headers, body }))
    return `
      import autocannon from ${JSON.stringify(import.meta.resolve('autocannon'))}
      const result = await autocannon(${JSON.stringify({ url, connections, duration: seconds, sampleInt: 50, requests })})
      console.log(JSON.stringify({
        requests: result.requests.total,
        seconds: result.duration,
        p99Ms: result.latency.p99,
        socketErrors: result.errors,
        refusals: result['4xx'] + result['5xx'],
      }))`
  },
  command: (file) => [process.execPath, file],
  interrupted: false,
}
