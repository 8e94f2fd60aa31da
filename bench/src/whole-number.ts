/** The value of a command-line option. */
export function wholeNumber(option: string, text: string, least = 1, most = Infinity): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text)
  const range = most === Infinity ? `from ${least} up` : `from ${least} to ${most}`
  throw new Error(`--${option} takes a whole number ${range}, not "${text}".`)
}
