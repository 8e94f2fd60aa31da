import { setTimeout as sleep } from 'node:timers/promises'
import { pacer } from '../pace.js'
import type { Visit } from '../site.js'
import { increment, note } from '../tally.js'
import { Outage, Visitor, type Line } from '../visitor.js'
import type { History } from './history.js'
import { stayInChat, stayOnEvents } from './live.js'
import { nextVisit, VISITS } from './mix.js'
import type { SharedSite } from './site.js'

const VISITORS = 32
const READERS = 8
/** The most entries of the ledger that are read back in a second, for each visit that may begin in one. */
const READS_PER_VISIT = 5
const IDLE_MS = 50
const RETURN_MS = 250

async function inParallel(count: number, work: () => Promise<void>): Promise<void> {
  await Promise.all(Array.from({ length: count }, work))
}

/** The clients. They record what goes wrong, and leave it to the verdict whether a restart explains it. */
export class Traffic {
  readonly #line: Line
  readonly #site: SharedSite
  readonly #history: History
  readonly #nextVisit: () => Promise<void>
  readonly #nextRead: () => Promise<void>
  /** Every kind of visit is paid at least once, however short the run. */
  readonly #unpaid: Visit<SharedSite>[] = [...VISITS]

  constructor(line: Line, site: SharedSite, history: History, pace: number) {
    this.#line = line
    this.#site = site
    this.#history = history
    this.#nextVisit = pacer(pace)
    this.#nextRead = pacer(pace * READS_PER_VISIT)
  }

  async visit(goesOn: () => boolean): Promise<void> {
    await inParallel(VISITORS, async () => {
      while (this.#unpaid.length > 0 || goesOn()) {
        await this.#nextVisit()
        const visit = this.#unpaid.pop() ?? nextVisit()
        await this.#attempt(visit.name, async () => {
          await visit(new Visitor(this.#line), this.#site)
          increment(this.#history.tally.visits, visit.name)
        })
      }
    })
  }

  /** @param dueBy Gives the time by which an entry must be due to be read now. */
  async readBack(goesOn: () => boolean, dueBy: () => number = Date.now): Promise<void> {
    const { ledger } = this.#site
    await inParallel(READERS, async () => {
      while (goesOn()) {
        await this.#nextRead()
        const entry = ledger.takeDue(dueBy())
        await (entry ? this.#attempt(entry.kind, () => ledger.readBack(entry)) : sleep(IDLE_MS))
      }
    })
  }

  /** Keeps a socket and a stream open to each process until the signal, and opens them again if they break. */
  async reside(signal: AbortSignal): Promise<void> {
    const onOutage = (outage: Outage): void => this.#record(outage)
    const residents = this.#line.ports.flatMap((port) =>
      [stayInChat, stayOnEvents].map(async (stay) => {
        while (!signal.aborted) {
          await this.#attempt(stay.name, () => stay(new Visitor(this.#line), this.#site, { port, signal, onOutage }))
          await sleep(RETURN_MS)
        }
      }),
    )
    await Promise.all([...residents, this.#keepAuthorLoggedIn(signal)])
  }

  /** At a slow pace, the visits that write could leave the author's session idle for too long. */
  async #keepAuthorLoggedIn(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      await this.#attempt('author', async () => {
        await new Visitor(this.#line, this.#site.author.cookie).send('GET /posts/create', 200)
      })
      await sleep(RETURN_MS)
    }
  }

  async #attempt(name: string, work: () => Promise<void>): Promise<void> {
    try {
      await work()
    } catch (error) {
      if (error instanceof Outage) this.#record(error)
      else note(this.#history.tally.wrongAnswers, `${name}: ${(error as Error).message}`)
    }
  }

  #record({ kind, port, since, message }: Outage): void {
    this.#history.incidents.push({ kind, port, from: since, to: Date.now(), text: message })
  }
}
