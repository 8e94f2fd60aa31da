import { AsyncLocalStorage } from 'node:async_hooks'
import { HelperQueue } from './helper-queue.js'

/** Where helpers queue: a request, or a running helper within it. */
export class HelperHost {
  private queue: HelperQueue | undefined = undefined

  /** `undefined` until a helper has had to wait, or be waited for. */
  get helpers(): HelperQueue | undefined {
    return this.queue
  }

  helperQueue(): HelperQueue {
    return (this.queue ??= new HelperQueue())
  }
}

/**
 * A running helper that may call other helpers: one that is mapped or filtered, or that had to wait. Those calls queue
 * here. In the request's queue they would wait for the helper that is waiting for them.
 */
export class RunningHelper extends HelperHost {
  readonly request: HelperHost
  readonly parent: RunningHelper | undefined
  /** Whether the helper is one that stops the handler. */
  readonly stopping: boolean
  open = true

  constructor(request: HelperHost, stopping: boolean) {
    super()
    this.request = request
    this.parent = runningHelper(request)
    this.stopping = stopping
  }
}

// After an `await`, only the asynchronous context tells a helper's own calls from the handler's.
const storage = new AsyncLocalStorage<RunningHelper>()
let openHelpers = 0

/** The innermost running helper that the caller is part of. */
export function runningHelper(request: HelperHost): RunningHelper | undefined {
  if (openHelpers === 0) return undefined
  let helper = storage.getStore()
  while (helper?.open === false) helper = helper.parent
  return helper?.request === request ? helper : undefined
}

/** Runs a helper with a queue of its own. It has finished only once the helpers that it called have. */
export function runAsHelper(request: HelperHost, stopping: boolean, work: () => unknown): unknown {
  const helper = new RunningHelper(request, stopping)
  openHelpers++
  let result: unknown
  try {
    result = storage.run(helper, work)
  } catch (error) {
    const rest = close(helper)
    if (rest !== undefined) void (helper.parent ?? request).helperQueue().follow(rest)
    throw error
  }
  if (result instanceof Promise) return result.finally(() => close(helper))
  return close(helper)?.then(() => result) ?? result
}

function close(helper: RunningHelper): Promise<void> | undefined {
  const end = (): void => {
    helper.open = false
    // Before Node.js 24, a storage slows every promise in the process for as long as it is enabled.
    if (--openHelpers === 0) storage.disable()
  }
  const rest = helper.helpers?.settled()
  if (rest === undefined) end()
  return rest?.finally(end)
}
