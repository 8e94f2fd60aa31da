import { AsyncLocalStorage } from 'node:async_hooks'
import { Sequence } from './helper-queue.js'

/** Where helpers queue: a request, or a frame within it. */
export interface Line {
  helpers: Sequence | undefined
}

/**
 * A running helper that may call other helpers: one that is mapped or filtered, or that had to wait. Those calls queue
 * here. In the request's line they would wait for the helper that is waiting for them.
 */
export interface Frame extends Line {
  readonly request: Line
  readonly parent: Frame | undefined
  /** Whether the helper is one that stops the handler. */
  readonly stopping: boolean
  open: boolean
}

// After an `await`, only the asynchronous context tells a helper's own calls from the handler's.
const storage = new AsyncLocalStorage<Frame>()
let openFrames = 0

/** The innermost running helper that the caller is part of. */
export function currentFrame(request: Line): Frame | undefined {
  if (openFrames === 0) return undefined
  let frame = storage.getStore()
  while (frame?.open === false) frame = frame.parent
  return frame?.request === request ? frame : undefined
}

export function sequenceOf(line: Line): Sequence {
  return (line.helpers ??= new Sequence())
}

/** Runs a helper in a frame. It has finished only once the helpers that it called have. */
export function inFrame(request: Line, stopping: boolean, helper: () => unknown): unknown {
  const frame: Frame = { request, parent: currentFrame(request), stopping, open: true, helpers: undefined }
  openFrames++
  let result: unknown
  try {
    result = storage.run(frame, helper)
  } catch (error) {
    const rest = close(frame)
    if (rest !== undefined) void sequenceOf(frame.parent ?? request).follow(rest)
    throw error
  }
  if (result instanceof Promise) return result.finally(() => close(frame))
  return close(frame)?.then(() => result) ?? result
}

function close(frame: Frame): Promise<void> | undefined {
  const end = (): void => {
    frame.open = false
    // Before Node.js 24, a storage slows every promise in the process for as long as it is enabled.
    if (--openFrames === 0) storage.disable()
  }
  const rest = frame.helpers?.settled()
  if (rest === undefined) end()
  return rest?.finally(end)
}
