import { badArgument } from '../arguments.js'
import { MissingDriver } from '../errors.js'

/** Whether an import failed because this package is not installed. In a CommonJS bundle, it is `require` that fails. */
export function isMissing(error: unknown, name: string): boolean {
  const { code, message } = error as NodeJS.ErrnoException
  return (code === 'ERR_MODULE_NOT_FOUND' || code === 'MODULE_NOT_FOUND') && message.includes(`'${name}'`)
}

/** For the `catch` of a driver's import. Written straight after the import, it also lets esbuild do without the package. */
export function explainMissing(name: string): (error: unknown) => never {
  return (error) => {
    throw isMissing(error, name) ? new MissingDriver(name, name, '') : error
  }
}

/** Takes a module or its default export, whichever has this member. */
export function withMember<T>(imported: object, member: string): T | undefined {
  const candidates = [(imported as { default?: unknown }).default, imported]
  return candidates.find((candidate) => Object(candidate) === candidate && member in (candidate as object)) as
    T | undefined
}

export function checkDriver<T>(imported: object, member: string, name: string): T {
  const driver = withMember<T>(imported, member)
  if (driver === undefined) throw badArgument('The option "driver"', `what importing "${name}" gives`, imported)
  return driver
}
