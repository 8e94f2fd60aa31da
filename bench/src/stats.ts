export interface Spread {
  median: number
  min: number
  max: number
}

export function spread(values: number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b)
  const at = (index: number): number => sorted.at(index) ?? NaN
  const middle = (sorted.length - 1) / 2
  return { median: (at(Math.floor(middle)) + at(Math.ceil(middle))) / 2, min: at(0), max: at(-1) }
}

/** Divides round by round, so that a slow spell of the machine cancels out. */
export function ratio(values: number[], baseline: number[]): Spread {
  return spread(values.map((value, round) => value / (baseline[round] ?? NaN)))
}
