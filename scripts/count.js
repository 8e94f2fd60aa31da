import { Parser } from 'tap-parser'

/** @typedef {{ passed: number, failed: number, skipped: number }} Counts */

/**
 * Counts the tests in a TAP stream. A test is a subtest with no subtests of its own, however many assertions it makes.
 *
 * @param {string} tap
 * @returns {Counts}
 */
export function countTests(tap) {
  const counts = { passed: 0, failed: 0, skipped: 0 }
  const parser = new Parser()
  watch(parser, counts)
  parser.end(tap)
  return counts
}

/**
 * @param {Parser} parser
 * @param {Counts} counts
 */
function watch(parser, counts) {
  const failedBefore = counts.failed
  let isTest = parser.parent !== null
  let asserted = false
  /** @type {Parser | undefined} */
  let child

  parser.on('child', (/** @type {Parser} */ subtest) => {
    isTest = false
    child = subtest
    watch(subtest, counts)
  })
  parser.on('assert', (/** @type {import('tap-parser').Result} */ point) => {
    if (point.skip || point.todo) counts.skipped++
    else asserted = true
    // A file that crashes between two tests leaves sound TAP, and only its closing point tells.
    if (child?.ok && !point.ok && !point.todo) counts.failed++
    child = undefined
  })
  parser.on('complete', (/** @type {import('tap-parser').FinalResults} */ results) => {
    if (!results.ok && counts.failed === failedBefore) counts.failed++
    else if (isTest && asserted) counts.passed++
  })
}
