// Installs the dependencies unless node_modules already holds what the lock file asks for.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root, runNpm } from './run.js'

/**
 * @param {string} lockFile
 * @returns {Record<string, { version?: string, optional?: boolean }>}
 */
function packagesIn(lockFile) {
  const path = join(root, lockFile)
  return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).packages : {}
}

const installed = packagesIn('node_modules/.package-lock.json')
const upToDate = Object.entries(packagesIn('package-lock.json')).every(([path, wanted]) => {
  if (!path.includes('node_modules/')) return true
  const found = installed[path]
  // Binaries for other platforms are optional, and never installed.
  return found ? found.version === wanted.version : wanted.optional
})

if (!upToDate) process.exitCode = runNpm(['install', '--no-save'])
