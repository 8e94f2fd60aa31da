import { readFileSync } from 'node:fs'
import type mysql from 'mysql2'
import { BadUrl } from '../../errors.js'
import { NO_HOST, warnOverridden } from '../../target.js'

type TlsMode = 'disabled' | 'preferred' | 'required' | 'verifyca' | 'verifyidentity'
type TlsFile = 'ca' | 'cert' | 'key'

/** What a URL asks for, with the options that mysql2 does not know taken out of it. */
export interface Address {
  uri: string
  socketPath: string | undefined
  mode: TlsMode | undefined
  files: [TlsFile, string][]
  /** mysql2's own `ssl` option, as JSON or as the name of a profile. */
  ssl: string | undefined
}

// Names and values are looked up in lower case and without "-" and "_", so that MySQL's, JDBC's and libpq's all fit.
const MODES = new Map<string, TlsMode>([
  ['disabled', 'disabled'],
  ['disable', 'disabled'],
  ['preferred', 'preferred'],
  ['prefer', 'preferred'],
  ['allow', 'preferred'],
  ['required', 'required'],
  ['require', 'required'],
  ['noverify', 'required'],
  ['verifyca', 'verifyca'],
  ['verifyidentity', 'verifyidentity'],
  ['verifyfull', 'verifyidentity'],
])
const FILES = new Map<string, TlsFile>([
  ['sslca', 'ca'],
  ['sslrootcert', 'ca'],
  ['sslcert', 'cert'],
  ['sslkey', 'key'],
])
const SOCKETS = new Set(['socket', 'socketpath', 'unixsocket'])
const OVERRIDDEN = new Map([
  ['connecttimeout', 'use the option waitTimeout'],
  ['connectionlimit', 'use the option poolSize'],
  ['maxpreparedstatements', 'the number is fixed'],
  ['multiplestatements', 'use runScript()'],
  ['timezone', 'connections use UTC'],
  ['flags', 'the flags are fixed'],
  ...['rowsasarray', 'nesttables', 'typecast', 'datestrings', 'supportbignumbers', 'bignumberstrings'].map(
    (key): [string, string] => [key, 'rows have the same form on every database'],
  ),
])

const simplified = (text: string): string => text.toLowerCase().replace(/[-_]/g, '')

export function readAddress(given: URL): Address {
  const url = new URL(given)
  const host = decodeURIComponent(url.hostname)
  const address: Address = {
    uri: '',
    socketPath: host.startsWith('/') ? host : undefined,
    mode: undefined,
    files: [],
    ssl: undefined,
  }
  if (host === NO_HOST || address.socketPath) url.hostname = 'localhost'

  for (const [name, value] of given.searchParams) {
    const key = simplified(name)
    const [file, overridden] = [FILES.get(key), OVERRIDDEN.get(key)]
    if (key === 'sslmode') address.mode = readMode(name, value, address.mode)
    else if (name === 'ssl' && /^(?:true|1)$/.test(value)) address.mode ??= 'verifyidentity'
    else if (name === 'ssl') address.ssl = /^(?:false|0|)$/.test(value) ? undefined : value
    else if (file) address.files.push([file, value])
    else if (SOCKETS.has(key) || (key === 'host' && value.startsWith('/'))) address.socketPath = value
    else if (overridden) {
      if (key !== 'timezone' || !/^(?:Z|UTC|[ +]00:00)$/i.test(value)) warnOverridden(name, overridden)
    } else if (/^(?:use|require)?(?:ssl|tls)/.test(key) && !/^(?:false|0)$/i.test(value)) {
      // mysql2 would ignore it, and connect without TLS.
      throw new BadUrl(`has the unknown option "${name}". Ask for TLS with "ssl-mode"`)
    } else continue
    url.searchParams.delete(name)
  }
  if (address.mode === 'disabled' && address.ssl)
    throw new BadUrl('turns TLS both on and off. Remove "ssl" or "ssl-mode"')
  return { ...address, uri: url.href }
}

function readMode(name: string, value: string, earlier: TlsMode | undefined): TlsMode {
  const mode = MODES.get(simplified(value))
  if (mode === undefined)
    throw new BadUrl(`has an unknown "${name}". Use DISABLED, PREFERRED, REQUIRED, VERIFY_CA or VERIFY_IDENTITY`)
  if (earlier !== undefined && earlier !== mode) throw new BadUrl('asks for two modes of TLS. Keep one')
  return mode
}

/** Reads the files for each connection, so that a renewed certificate is picked up. */
export function tlsOf({ mode, files, ssl }: Address, driver: typeof mysql): mysql.SslOptions | undefined {
  if (mode === 'disabled' || (mode === undefined && ssl === undefined && files.length === 0)) return undefined
  const { ConnectionConfig } = driver as unknown as { ConnectionConfig: { getSSLProfile(name: string): object } }
  const own =
    ssl === undefined ? {} : ssl.trimStart().startsWith('{') ? parseJson(ssl) : ConnectionConfig.getSSLProfile(ssl)
  const tls: mysql.SslOptions = { ...own }
  for (const [part, path] of files) tls[part] = readFileSync(path, 'utf8')
  if (mode === 'verifyca') return { ...tls, rejectUnauthorized: true }
  if (mode === 'verifyidentity') return { ...tls, rejectUnauthorized: true, verifyIdentity: true }
  // These two modes ask only for encryption. A certificate authority that was named is checked all the same.
  return mode === undefined || ssl !== undefined ? tls : { ...tls, rejectUnauthorized: tls.ca !== undefined }
}

function parseJson(text: string): object {
  try {
    return JSON.parse(text) as object
  } catch {
    // The parser's own message would quote the text, which may hold a key.
    throw new Error('the option "ssl" is not valid JSON')
  }
}
