import { readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'

export interface Manifest {
  name: string
  version: string
  files: string[]
  dependencies: Record<string, string>
  devDependencies: Record<string, string>
}

/** The copy of fastify-flight that this command belongs to: a clone, or a folder in node_modules. */
export const ownFolder: string = resolve(import.meta.dirname, '..', '..')

export function readManifest(folder: string): Manifest {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Manifest
}
