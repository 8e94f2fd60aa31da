import { isIP } from 'node:net'
import type mysql from 'mysql2'
import { PREPARED_PER_CONNECTION, type Connect } from '../../connection.js'
import { endsWithin } from '../../deadline.js'
import type { Settings } from '../../options.js'
import { connectionError } from '../../target.js'
import { checkDriver, explainMissing } from '../load.js'
import { BitColumns } from './bit-columns.js'
import { MysqlConnection, SET_UP } from './connection.js'
import { readAddress, tlsOf } from './url.js'
import { socketOf, Wire } from './wire.js'

export function mysqlConnector(url: URL, settings: Settings): Connect {
  // "mysql2/promise" lacks this member, and the callbacks that are used here.
  const given = settings.driver && checkDriver<typeof mysql>(settings.driver, 'createQuery', 'mysql2')
  const address = readAddress(url)
  const bitColumns = new BitColumns()

  async function openWire(driver: typeof mysql, ssl: mysql.SslOptions | undefined): Promise<Wire> {
    const client = driver.createConnection({
      uri: address.uri,
      socketPath: address.socketPath,
      ssl,
      connectTimeout: settings.waitTimeout,
      maxPreparedStatements: PREPARED_PER_CONNECTION,
      rowsAsArray: true,
      supportBigNumbers: true,
      bigNumberStrings: true,
      dateStrings: true,
      timezone: 'Z',
      // Otherwise a server could ask for any file of this machine.
      flags: ['-LOCAL_FILES'],
    })
    // mysql2 does not tell Node.js an IP address, and Node.js would then check the certificate for "localhost".
    const { host = '' } = client.config
    if (ssl && isIP(host)) Object.assign(socketOf(client), { _host: host })

    const wire = new Wire(client, settings.queryTimeout, () => openWire(driver, ssl))
    try {
      const ready = wire.callWithoutLimit((done) => client.query(SET_UP, done))
      if (!(await endsWithin(ready, settings.waitTimeout))) throw new Error('connect ETIMEDOUT')
      await ready
      return wire
    } catch (error) {
      wire.close()
      const cause = ((error as Error).cause ?? error) as NodeJS.ErrnoException
      if (address.mode === 'preferred' && !address.ssl && cause.code === 'HANDSHAKE_NO_SSL_SUPPORT')
        return openWire(driver, undefined)
      throw cause
    }
  }

  return async () => {
    const driver = given ?? (await import('mysql2').catch(explainMissing('mysql2'))).default
    try {
      return new MysqlConnection(driver, await openWire(driver, tlsOf(address, driver)), bitColumns, settings.prepare)
    } catch (error) {
      throw connectionError(error, url)
    }
  }
}
