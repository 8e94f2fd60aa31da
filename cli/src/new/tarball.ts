import { spawnSync } from 'node:child_process'
import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { codeOf, CommandError } from '../errors.js'
import { ownFolder, readManifest } from '../own-package.js'
import type { ProjectFile } from './folder.js'

/** These serve only a clone. Without its scripts, no package manager tries to build the tarball. */
const CLONE_FIELDS = ['scripts', 'devDependencies', 'workspaces', 'packageManager', 'overrides']

/** Packs this copy of fastify-flight as it is built now, by way of an empty folder. */
export function packOwnCopy(scratch: string): ProjectFile {
  const manifest = readManifest(ownFolder)
  // npm picks the files by these patterns. It is enough to copy the part of each that comes before a wildcard.
  const sources = new Set(manifest.files.map((pattern) => pattern.replace(/\/[^/]*[*{].*/, '')))
  for (const source of [...sources, 'README.md', 'LICENSE']) {
    cpSync(join(ownFolder, source), join(scratch, source), {
      recursive: true,
      dereference: true,
      filter: (path) => basename(path) !== 'node_modules',
    })
  }
  const kept = Object.entries(manifest).filter(([field]) => !CLONE_FIELDS.includes(field))
  writeFileSync(join(scratch, 'package.json'), `${JSON.stringify(Object.fromEntries(kept), null, 2)}\n`)

  runNpmPack(scratch)
  const name = `${manifest.name}-${manifest.version}.tgz`
  return { path: `vendor/${name}`, content: readFileSync(join(scratch, name)) }
}

function runNpmPack(folder: string): void {
  // The flags overrule settings that the user's own npm has, or has passed on.
  const args = ['pack', '--pack-destination=.', '--no-dry-run', '--no-update-notifier', '--loglevel=error']
  const options = { cwd: folder, encoding: 'utf8' } as const
  // On Windows, npm is a batch file, which only a shell can run.
  const { status, signal, stderr, error } =
    process.platform === 'win32'
      ? spawnSync(`npm ${args.join(' ')}`, { ...options, shell: true })
      : spawnSync('npm', args, options)
  if (codeOf(error) === 'ENOENT') throw new CommandError('"new" packs fastify-flight with npm. Put npm on your PATH.')
  if (error) throw error
  if (status !== 0) throw new Error(`"npm pack" ${signal ? `was stopped by ${signal}.` : `failed:\n${stderr.trim()}`}`)
}
