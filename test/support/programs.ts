import { accessSync, constants } from 'node:fs'
import { delimiter, join } from 'node:path'

/** The path of a program, on `PATH` or in these folders. Servers are often in a folder that only root has on `PATH`. */
export function findProgram(name: string, folders: string[] = []): string | undefined {
  const paths = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', ...folders].map((dir) => join(dir, name))
  return paths.find((path) => {
    try {
      accessSync(path, constants.X_OK)
      return true
    } catch {
      return false
    }
  })
}

/** Options for `t.test` that skip it, and say what to install, unless the program was found. CI fails on a skip. */
export function skipUnless(found: unknown, title: string, debianPackage: string): { skip: string | false } {
  if (found) return { skip: false }
  const skip = `${title} is not installed. On Debian or Ubuntu: sudo apt-get install ${debianPackage}`
  // The reporter shows the number of skips, but not their reasons.
  console.error(skip)
  return { skip }
}
