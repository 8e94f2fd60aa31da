// The process in which the application is loaded. It writes the outcome to a file, and ends.
import { writeFileSync } from 'node:fs'
import { setTimeout } from 'node:timers/promises'
import { explain } from './explain.js'
import { findApplication } from './find-application.js'
import type { Job, Outcome } from './job.js'
import { Observer } from './observer.js'
import { reportOn } from './report.js'

const CLOSE_MILLISECONDS = 2000

const job = JSON.parse(process.argv.splice(2)[0]!) as Job
const observer = new Observer()

let outcome: Outcome
try {
  outcome = { report: reportOn(await findApplication(job, observer), job) }
} catch (error) {
  outcome = { failure: explain(error, job) }
}
writeFileSync(job.outcomeFile, JSON.stringify(outcome))

// onClose hooks get their turn, but neither they nor the application's timers can keep the command waiting.
const closing = observer.applications.map(async ({ fastify }) => fastify.close())
await Promise.race([Promise.allSettled(closing), setTimeout(CLOSE_MILLISECONDS)])
process.exit(0)
