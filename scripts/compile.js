// Writes the same files as the build of the packages and the command, in one compiler and without checking types.
// Whoever installs from a git URL waits for this, and the check would take most of that time.
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { root, run } from './run.js'
import { packages, shipped } from './shipped.js'

// An import would first scan all 9 MB of the compiler for the names that it exports.
/** @type {typeof import('typescript')} */
const ts = createRequire(import.meta.url)('typescript')

/** The packages read the same types of Node.js and Fastify, so each file is parsed once. */
const parsed = new Map()

for (const folder of shipped) compile(join(root, folder))
process.exitCode = run('scripts/bundle.js', packages)

/** @param {string} folder */
function compile(folder) {
  const { config } = ts.readConfigFile(join(folder, 'tsconfig.json'), (path) => ts.sys.readFile(path))
  const { fileNames, options, errors } = ts.parseJsonConfigFileContent(config, ts.sys, folder, { noCheck: true })

  const host = ts.createCompilerHost(options)
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors
  const parse = host.getSourceFile.bind(host)
  host.getSourceFile = (path, ...rest) => {
    if (!parsed.has(path)) parsed.set(path, parse(path, ...rest))
    return parsed.get(path)
  }

  const program = ts.createProgram(fileNames, options, host)
  const problems = [...errors, ...program.getSyntacticDiagnostics(), ...program.emit().diagnostics]
  if (problems.length === 0) return
  console.error(ts.formatDiagnostics(problems, host))
  process.exit(1)
}
