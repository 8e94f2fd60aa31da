// Runs a turbo task without telemetry, printing a task's output only when it fails.
import { run } from './run.js'

process.exitCode = run('node_modules/turbo/bin/turbo', ['run', '--output-logs=errors-only', ...process.argv.slice(2)], {
  TURBO_TELEMETRY_DISABLED: '1',
})
