export interface Fence {
  /** The words after the opening backticks. */
  info: string[]
  code: string
  /** The page's line number of the first line of code. */
  line: number
}

export interface Page {
  fences: Fence[]
  /** The page with its fenced code blanked out, so that line numbers still hold. */
  prose: string
}

const FENCE = /^( *)(`{3,})(.*)\n([^]*?)^ *\2`* *$/gm

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length
}

export function parsePage(text: string): Page {
  const fences: Fence[] = []
  const prose = text.replace(FENCE, (all, indent: string, _ticks, info: string, code: string, offset: number) => {
    fences.push({
      info: info.trim().split(/\s+/),
      code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
      line: lineAt(text, offset) + 1,
    })
    return all.replace(/[^\n]/g, '')
  })
  return { fences, prose }
}

/** The file of a project that a block writes or changes. The install test follows a page with such blocks. */
export function fileOf({ info }: Fence): string | undefined {
  return info.find((word) => word.startsWith('file='))?.slice('file='.length)
}
