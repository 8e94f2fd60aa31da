import type { Exchange } from '../scenario.js'

export interface Load {
  url: string
  exchanges: Exchange[]
  seconds: number
  connections: number
}

export interface LoadResult {
  requests: number
  seconds: number
  p99Ms: number
  socketErrors: number
  /** Answers with a status of 400 or more. */
  refusals: number
}

/** A load generator is a script, and the command that runs it and prints a `LoadResult` as its last line. */
export interface Generator {
  file: string
  script(load: Load): string
  command(file: string, load: Load): [string, ...string[]]
  /** Whether it counts only whole seconds. It then prints a line as it begins, and SIGINT ends it early. */
  interrupted: boolean
}
