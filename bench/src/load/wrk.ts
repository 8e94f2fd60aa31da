import type { Exchange } from '../scenario.js'
import type { Generator } from './generator.js'

/** Byte escapes are the one form that Lua reads back exactly, whatever the text. */
function quote(text: string): string {
  return `"${[...Buffer.from(text)].map((byte) => `\\${byte}`).join('')}"`
}

function format({ method = 'GET', path, headers = {}, body }: Exchange): string {
  const fields = Object.entries(headers).map(([name, value]) => `[${quote(name)}] = ${quote(value)}`)
  return `wrk.format(${quote(method)}, ${quote(path)}, {${fields.join(', ')}}, ${body === undefined ? 'nil' : quote(body)})`
}

const tables = new WeakMap<Exchange[], string>()

/** Every turn of a contender sends the same exchanges, and quoting a thousand of them takes a while. */
function tableOf(exchanges: Exchange[]): string {
  if (!tables.has(exchanges)) tables.set(exchanges, `{ ${exchanges.map(format).join(',\n')} }`)
  return tables.get(exchanges)!
}

export const wrk: Generator = {
  file: 'load.lua',
  script: ({ exchanges }) => `
    local requests, turn = {}, 0
    function init()
      requests = ${tableOf(exchanges)}
      print('ready')
      io.stdout:flush()
    end
    function request()
      turn = turn % #requests + 1
      return requests[turn]
    end
    function done(summary, latency)
      local errors = summary.errors
      print(string.format('{"requests":%d,"seconds":%f,"p99Ms":%f,"socketErrors":%d,"refusals":%d}',
        summary.requests, summary.duration / 1e6, latency:percentile(99) / 1e3,
        errors.connect + errors.read + errors.write + errors.timeout, errors.status))
    end`,
  command: (file, { url, seconds, connections }) => [
    'wrk',
    '-t1',
    `-c${connections}`,
    `-d${Math.ceil(seconds)}s`,
    '-s',
    file,
    url,
  ],
  interrupted: true,
}
