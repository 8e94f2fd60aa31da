import { join } from 'node:path'
import ts from 'typescript'
import { root } from './repo.js'

export interface TypeProblem {
  file: string
  line: number
  message: string
}

const base = ts.readConfigFile(join(root, 'tsconfig.base.json'), (path) => ts.sys.readFile(path))
const options: ts.CompilerOptions = {
  ...ts.convertCompilerOptionsFromJson(base.config.compilerOptions, root).options,
  noEmit: true,
  declaration: false,
  // These are house style. What is checked here stands for a user's code.
  noUnusedLocals: false,
  noUnusedParameters: false,
  erasableSyntaxOnly: false,
}

// Parsing the declarations of Node.js and Fastify is most of the work, so all programs share it.
const host = ts.createCompilerHost(options)
const parse = host.getSourceFile.bind(host)
const parsed = new Map<string, ts.SourceFile | undefined>()
host.getSourceFile = (name, ...rest) => {
  if (!name.endsWith('.d.ts')) return parse(name, ...rest)
  if (!parsed.has(name)) parsed.set(name, parse(name, ...rest))
  return parsed.get(name)
}

/** Checks the files as one program, so their module augmentations reach each other and nothing else. */
export function typeCheck(files: string[]): TypeProblem[] {
  return ts.getPreEmitDiagnostics(ts.createProgram(files, options, host)).map(({ file, start, messageText }) => ({
    file: file?.fileName ?? '',
    line: file ? file.getLineAndCharacterOfPosition(start ?? 0).line + 1 : 0,
    message: ts.flattenDiagnosticMessageText(messageText, '\n'),
  }))
}
