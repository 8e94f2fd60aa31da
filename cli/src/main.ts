import { CommandError } from './errors.js'
import { newCommand } from './new/command.js'
import { ownFolder, readManifest } from './own-package.js'
import { routesCommand } from './routes/command.js'

const HELP = `Usage: fastify-flight <command>

  new <folder>      Makes a project
  routes <module>   Lists an application's routes, in the order tried

Add --help to a command for more. --version prints the version.`

async function run([command, ...args]: string[]): Promise<string> {
  if (command === 'new') return newCommand(args)
  if (command === 'routes') return routesCommand(args)
  if (command === '--version' || command === '-v') return readManifest(ownFolder).version
  if (command === '--help' || command === '-h' || command === 'help') return HELP
  throw new CommandError(`${command === undefined ? 'Give a command' : `There is no command "${command}"`}.\n\n${HELP}`)
}

try {
  console.log(await run(process.argv.slice(2)))
} catch (error) {
  if (!(error instanceof CommandError)) throw error
  console.error(`fastify-flight: ${error.message}`)
  process.exitCode = 1
}
