import type pg from 'pg'
import type { Connect } from '../../connection.js'
import { endsWithin } from '../../deadline.js'
import type { Settings } from '../../options.js'
import { connectionError, NO_HOST, warnOverridden } from '../../target.js'
import { checkDriver, explainMissing } from '../load.js'
import { PostgresConnection } from './connection.js'
import { parsers } from './values.js'
import { Wire } from './wire.js'

export function postgresConnector(url: URL, settings: Settings): Connect {
  const given = settings.driver && checkDriver<typeof pg>(settings.driver, 'Query', 'pg')
  const connectionString = connectionStringOf(url)
  const schema = { count: 0 }
  const { waitTimeout, queryTimeout, pipeline } = settings
  // pg reads dates only in the ISO style. The order of day and month in input stays as the server has it.
  const setUp = `SET TIME ZONE 'UTC'; SET DateStyle = ISO${queryTimeout ? `; SET statement_timeout = ${queryTimeout}` : ''}`
  warnOfOverrides(url, settings)

  return async () => {
    const driver = given ?? (await import('pg').catch(explainMissing('pg'))).default
    let connection: PostgresConnection | undefined
    try {
      const config = { connectionString, connectionTimeoutMillis: waitTimeout, keepAlive: true, pipeline }
      const client = new driver.Client(config)
      // On the client, so that other users of pg in this process keep their own parsers.
      for (const [type, parse] of parsers(driver.types.getTypeParser)) client.setTypeParser(type, parse)
      connection = new PostgresConnection(new Wire(driver, client, settings), schema, setUp, settings.prepare)
      await client.connect()
      const ready = connection.command(setUp)
      if (!(await endsWithin(ready, waitTimeout))) throw new Error('timeout expired')
      await ready
      return connection
    } catch (error) {
      void connection?.close()
      throw connectionError((error as Error).cause ?? error, url)
    }
  }
}

function connectionStringOf(url: URL): string {
  if (url.hostname !== NO_HOST) return url.href
  // pg takes a URL without a host only if a path follows at once.
  const copy = new URL(url)
  if (copy.port && !copy.searchParams.has('port')) copy.searchParams.set('port', copy.port)
  return Object.assign(copy, { port: '', pathname: copy.pathname || '/' }).href.replace(NO_HOST, '')
}

function warnOfOverrides({ searchParams }: URL, { queryTimeout }: Settings): void {
  const inOptions = (searchParams.get('options') ?? '').matchAll(/(?:-c\s*|--)([\w-]+)=((?:\\.|\S)*)/g)
  for (const [name = '', value = ''] of [...searchParams, ...Array.from(inOptions, (match) => match.slice(1))]) {
    const key = name.toLowerCase().replaceAll('-', '_')
    if (key === 'timezone' && !/^(?:Etc\/)?(?:UTC|GMT|Z)$/i.test(value)) warnOverridden(name, 'connections use UTC')
    if (key === 'datestyle' && /German|SQL|Postgres/i.test(value))
      warnOverridden(name, 'dates are read in the ISO style')
    if (key === 'client_encoding' && !/^utf-?8$/i.test(value)) warnOverridden(name, 'connections use UTF-8')
    if (key === 'connect_timeout' || key === 'connectiontimeoutmillis')
      warnOverridden(name, 'use the option waitTimeout')
    if (key === 'statement_timeout' && queryTimeout) warnOverridden(name, 'the option queryTimeout takes its place')
    if (key === 'pipeline') warnOverridden(name, 'use the option pipeline')
  }
}
