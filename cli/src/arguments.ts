import { parseArgs, type ParseArgsConfig } from 'node:util'
import { codeOf, CommandError, messageOf } from './errors.js'

type Options = NonNullable<ParseArgsConfig['options']>
type Parsed<Known extends Options> = ReturnType<typeof parseArgs<{ options: Known; allowPositionals: true }>>

export const HELP_OPTION = { help: { type: 'boolean', short: 'h' } } as const

export function readArguments<Known extends Options>(command: string, args: string[], options: Known): Parsed<Known> {
  try {
    return parseArgs({ args, options, allowPositionals: true })
  } catch (error) {
    const message = messageOf(error)
    // Node.js goes on to advise putting an unknown option after "--", which is of no use for a misspelt one.
    const cause = codeOf(error) === 'ERR_PARSE_ARGS_UNKNOWN_OPTION' ? message.split('. ', 1)[0]! : message
    throw new CommandError(`${cause.replace(/\.$/, '')}. "fastify-flight ${command} --help" lists the options.`)
  }
}
