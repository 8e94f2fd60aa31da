import t from 'tap'
import { countTests } from '../scripts/count.js'

const plan = (points) => `${points.join('')}1..${points.length}\n`
const subtest = (verdict, ...points) => `# Subtest: s\n${plan(points).replace(/^(?=.)/gm, '    ')}${verdict} - s\n`
const count = (...files) => countTests(`TAP version 14\n${plan(files)}`)
const passing = subtest('ok', 'ok\n', 'ok\n')
const failing = subtest('not ok', 'not ok\n', 'not ok\n')

t.test('a test counts once, however many assertions it makes', async (t) => {
  t.strictSame(count(subtest('not ok', passing, failing, failing, passing)), { passed: 2, failed: 2, skipped: 0 })
})

t.test('a file that crashes after its tests passed is a failure', async (t) => {
  t.strictSame(count(subtest('not ok', passing), subtest('not ok', failing)), { passed: 1, failed: 2, skipped: 0 })
})

t.test('skipped and unwritten tests are not passes', async (t) => {
  t.strictSame(count(subtest('ok', passing, 'ok - a # SKIP\n', 'ok - b # TODO\n')), {
    passed: 1,
    failed: 0,
    skipped: 2,
  })
})

t.test('output that breaks off is a failure', async (t) => {
  t.equal(countTests(`TAP version 14\n1..2\n${subtest('ok', passing)}`).failed, 1)
})
