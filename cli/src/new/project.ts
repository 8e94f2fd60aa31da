import { randomBytes } from 'node:crypto'
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { ownFolder, readManifest } from '../own-package.js'
import type { ProjectFile } from './folder.js'

const TEMPLATE = join(ownFolder, 'examples', 'starter')
const TEMPLATE_FOLDERS = ['migrations', 'public', 'src', 'test', 'views']

/** npm leaves a .gitignore out of every tarball, so the template cannot bring it. */
const GITIGNORE = 'node_modules\n/dist\n/var\n.env\n'

/** The files of a new project: the starter, with keys and a name of its own. */
export function projectFiles(folderName: string, tarball: ProjectFile): ProjectFile[] {
  const name = packageName(folderName)
  const inFolders = TEMPLATE_FOLDERS.flatMap((folder) =>
    readdirSync(join(TEMPLATE, folder), { recursive: true, encoding: 'utf8' }).map((path) => join(folder, path)),
  ).filter((path) => statSync(join(TEMPLATE, path)).isFile())

  return [
    { path: '.gitignore', content: GITIGNORE },
    { path: '.env', content: `SESSION_KEY=${newKey()}\nJWT_SECRET=${newKey()}\n`, mode: 0o600 },
    { path: 'package.json', content: manifestFor(name, tarball) },
    { path: 'README.md', content: textOf('README.md').replace(/^# [^\r\n]*/, `# ${name}`) },
    ...['tsconfig.json', ...inFolders].map((path) => ({
      path,
      content: path.endsWith('.ts') ? withInstalledNames(textOf(path)) : readFileSync(join(TEMPLATE, path)),
    })),
    tarball,
  ]
}

function textOf(path: string): string {
  return readFileSync(join(TEMPLATE, path), 'utf8')
}

function newKey(): string {
  return randomBytes(32).toString('base64url')
}

/** In the clone, the starter imports the workspaces. A project has them all in the one package. */
function withInstalledNames(code: string): string {
  return code.replaceAll("'@fastify-flight/core", "'fastify-flight").replaceAll("'@fastify-flight/", "'fastify-flight/")
}

function manifestFor(name: string, tarball: ProjectFile): string {
  const template = readManifest(TEMPLATE)
  const withoutWorkspaces = (list: Record<string, string>): [string, string][] =>
    Object.entries(list).filter(([dependency]) => !/^@?fastify-flight\b/.test(dependency))
  const dependencies = withoutWorkspaces(template.dependencies)
    .concat([['fastify-flight', `file:${tarball.path}`]])
    .sort(([a], [b]) => a.localeCompare(b, 'en'))

  const manifest = {
    ...template,
    name,
    dependencies: Object.fromEntries(dependencies),
    devDependencies: Object.fromEntries(withoutWorkspaces(template.devDependencies)),
  }
  return `${JSON.stringify(manifest, null, 2)}\n`
}

/** A name that npm accepts: "My Café" gives "my-cafe". */
function packageName(folderName: string): string {
  const words = folderName
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .match(/[a-z\d]+/g)
  return words?.join('-').slice(0, 214) ?? 'app'
}
