// Runs after an install in a clone, and before the root package is packed, which is how a git URL is installed.
// npm does both for a git URL, so the work goes through turbo, which has it cached the second time.
import { run } from './run.js'

if (!process.env.FLIGHT_SKIP_PREPARE) process.exitCode = run('scripts/turbo.js', ['//#compile'])
