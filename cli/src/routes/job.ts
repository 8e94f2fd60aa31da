// What the command and the process that loads the application tell each other.

export interface TrialRequest {
  readonly method: string
  readonly url: string
  readonly headers: Readonly<Record<string, string>>
}

export interface Job {
  /** The module's absolute path. */
  readonly file: string
  /** The module as the user wrote it, for messages. */
  readonly label: string
  readonly exportName: string | undefined
  readonly request: TrialRequest | undefined
  /** Where to write the `Outcome`. */
  readonly outcomeFile: string
}

export type Outcome = { readonly report: Report } | { readonly failure: string }

/** What `--json` prints. docs/cli.md describes each field. */
export interface Report {
  readonly request?: { readonly method: string; readonly url: string }
  readonly routes: readonly FlightRow[]
  readonly native: readonly Row[]
}

export interface Row {
  readonly methods: readonly string[]
  readonly pattern: string
  readonly hooks: Readonly<Record<string, readonly string[]>>
  readonly constraints: Readonly<Record<string, string>>
  readonly webSocket: boolean
  readonly file: string | null
  readonly line: number | null
  readonly params?: object
}

export interface FlightRow extends Row {
  readonly order: number
  readonly alias: string | null
  readonly middleware: readonly string[]
  readonly hiddenBy: number | null
  readonly tiesWith: string | null
}
