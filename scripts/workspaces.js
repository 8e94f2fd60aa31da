import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './run.js'

/** @type {string[]} */
const patterns = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).workspaces

/** The folder of each workspace, relative to the root. */
export const workspaces = patterns
  .flatMap((pattern) => {
    if (!pattern.endsWith('/*')) return [pattern]
    const parent = pattern.slice(0, -2)
    return readdirSync(join(root, parent)).map((name) => `${parent}/${name}`)
  })
  .filter((folder) => existsSync(join(root, folder, 'package.json')))
