// What the install tests share. Each slow thing is made once for all the files of a run, by the first that asks for it.
import { execFile } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import { manifest, root } from '../support/repo.js'

// Outside the checkout, so that nothing can resolve through its node_modules.
const scratch = process.env.FLIGHT_INSTALL_SCRATCH ?? ownScratch()

function ownScratch(): string {
  const path = mkdtempSync(join(tmpdir(), 'fastify-flight-install-'))
  process.on('exit', () => rmSync(path, { recursive: true, force: true }))
  return path
}

/** The environment of a user's shell: without tap's settings, and without what `npm run` has set for this checkout. */
export const userEnv: NodeJS.ProcessEnv = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(npm_|TAP|_TAPJS|INIT_CWD$)/.test(name))),
  ...(process.env.npm_config_registry && { npm_config_registry: process.env.npm_config_registry }),
  PATH: process.env.PATH?.split(':')
    .filter((path) => !path.includes('node_modules/.bin') || !root.startsWith(dirname(dirname(path))))
    .join(':'),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
}

/** For `env`. tap puts its loaders back into each child's environment, whatever that is said to be. */
export const WITHOUT_TAP = ['-u', 'NODE_OPTIONS']

/** Runs a command as a user would, and gives what it printed. If it fails, the error has its output. */
export function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(
      'env',
      [...WITHOUT_TAP, command, ...args],
      { cwd, env: userEnv, maxBuffer: Infinity },
      (error, stdout) => {
        if (error) reject(new Error(`${error.message}${stdout}`))
        else resolve(stdout)
      },
    )
    child.stdin?.end()
  })
}

/** A new folder with these files. It is removed at the end of the run. */
export function folder(name: string, files: Record<string, string> = {}): string {
  const path = mkdtempSync(join(scratch, `${name}-`))
  write(path, files)
  return path
}

export function write(parent: string, files: Record<string, string>): void {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(parent, name)), { recursive: true })
    writeFileSync(join(parent, name), text)
  }
}

/** The tarball that `npm run pack` writes for the root package, or for the package in a folder such as `packages/jwt`. */
export async function tarball(workspace = '.'): Promise<string> {
  const release = await once('release', (path) => run(root, 'npm', 'run', 'pack', '--', path))
  const { name, version } = manifest(workspace)
  return join(release, `${name.replace('@', '').replace('/', '-')}-${version}.tgz`)
}

/** The URL of a repository that holds the work tree, so that changes not yet committed are tested too. */
export async function gitUrl(): Promise<string> {
  const repository = await once('repository.git', async (path) => {
    const files = await run(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')
    for (const file of files.split('\0')) {
      if (file && existsSync(join(root, file))) cpSync(join(root, file), join(path, file))
    }
    const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false']
    await run(path, 'git', 'init')
    await run(path, 'git', 'add', '.')
    await run(path, 'git', ...identity, 'commit', '--message=Snapshot')
  })
  return `git+${pathToFileURL(repository).href}`
}

/** A project in which npm has installed the root package, Fastify and Node's types. It is shared: install no more there. */
export function installedFrom(source: 'git' | 'tarball'): Promise<string> {
  return once(`npm-${source}`, async (path) => {
    const ours = await (source === 'git' ? gitUrl() : tarball())
    write(path, { 'package.json': '{ "private": true }' })
    await run(path, 'npm', 'install', pinned('fastify'), pinned('@types/node'), ours)
  })
}

/** A package with the range of versions that this repository is developed with, as `npm install` takes it. */
export function pinned(name: string): string {
  return `${name}@${manifest('.').devDependencies![name]}`
}

/** Has `fill` fill the folder of this name, unless another caller, in any process, has begun to. Then it waits for that. */
async function once(name: string, fill: (path: string) => Promise<unknown>): Promise<string> {
  const path = join(scratch, name)
  const outcome = `${path}.outcome`
  if (claim(path)) {
    const failure = await fill(path).then(() => '', String)
    // Rename is atomic, so nobody takes a file that is still empty for a success.
    writeFileSync(`${outcome}.draft`, failure)
    renameSync(`${outcome}.draft`, outcome)
  }
  while (!existsSync(outcome)) await setTimeout(200)
  const failure = readFileSync(outcome, 'utf8')
  if (failure) throw new Error(failure)
  return path
}

function claim(path: string): boolean {
  try {
    mkdirSync(path)
    return true
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false
    throw error
  }
}
