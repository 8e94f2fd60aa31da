import { writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import ts from 'typescript'
import { typeCheck } from '../type-check.js'
import { pageLine, walk, type Example } from './examples.js'

/** TypeScript would merge two declarations of a method into overloads, and say nothing. */
function clashes(examples: Example[]): string[] {
  const problems: string[] = []
  const declared = new Map<string, { example: Example; text: string }>()
  for (const example of examples) {
    walk(example.source, (node) => {
      if (!ts.isInterfaceDeclaration(node) || !ts.isModuleBlock(node.parent)) return
      for (const [member, overloads] of membersOf(node)) {
        const name = `${node.name.text}.${member}`
        const first = declared.get(name)
        if (!first) declared.set(name, { example, text: overloads })
        else if (first.text !== overloads) {
          problems.push(`line ${example.line}: ${name} differs from the block at line ${first.example.line}`)
        }
      }
    })
  }
  return problems
}

function membersOf(node: ts.InterfaceDeclaration): Map<string, string> {
  const members = new Map<string, string>()
  for (const member of node.members) {
    const name = member.name?.getText() ?? ''
    members.set(name, (members.get(name) ?? '') + member.getText())
  }
  return members
}

/** Checks a page as one program: a block may lean on an augmentation from its own page, never from another. */
export function typeProblems(examples: Example[], folder: string): string[] {
  const files = examples.map(({ source }) => {
    const file = join(folder, source.fileName)
    writeFileSync(file, source.text)
    return file
  })
  const errors = typeCheck(files).map(({ file, line, message }) => {
    const example = examples.find(({ source }) => source.fileName === basename(file))
    return example ? `line ${pageLine(example, line)}: ${message}` : `${file}:${line}: ${message}`
  })
  return [...errors, ...clashes(examples)]
}
