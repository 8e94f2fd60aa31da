// Liquid renders through generators. This runs them, and keeps track of the frame that they are rendering for.
import type { Context } from 'liquidjs'
import type { Frame } from '../frame.js'
import type { Markup } from './engine.js'

export type Steps<Result = void> = Generator<unknown, Result, unknown>

/** One render of one template, with all that it includes in Liquid's own way. Those run one after another. */
export interface Run {
  frame: Frame
}

/** The key of the run in a context's globals, which Liquid hands down to every context that it makes from that one. */
export const RUN = Symbol('run')

/** The run whose step is being taken. */
let current: Run | undefined

export function runOf({ globals }: Context): Run {
  const run = Reflect.get(globals, RUN) as Run | undefined
  if (run !== undefined) return run
  throw new TypeError(
    'This Liquid template is not part of a render of the views. Give it the context of the tag or filter',
  )
}

/** For a tag or a filter that starts a render with a context of its own, as `liquid.renderFile` does. */
export function branchOfCurrentRun(): Run | undefined {
  return current && { frame: current.frame }
}

/** Liquid's own two ways to do this are always async, or never wait. This one waits only when it meets a promise. */
export function drive(run: Run, steps: Steps<unknown>): Markup {
  return advance(run, [steps], false, undefined) as Markup
}

function advance(run: Run, stack: Steps<unknown>[], hasFailed: boolean, value: unknown): unknown {
  const outer = current
  current = run
  try {
    while (stack.length > 0) {
      try {
        const steps = stack[stack.length - 1]!
        const step: IteratorResult<unknown> = hasFailed ? steps.throw(value) : steps.next(value)
        if (step.done) stack.pop()
        value = step.value
        hasFailed = false
      } catch (error) {
        stack.pop()
        value = error
        hasFailed = true
        continue
      }
      if (typeof value !== 'object' || value === null) continue
      if (isSteps(value)) {
        stack.push(value)
        value = undefined
      } else if (typeof (value as PromiseLike<unknown>).then === 'function') {
        return Promise.resolve(value).then(
          (result) => advance(run, stack, false, result),
          (error: unknown) => advance(run, stack, true, error),
        )
      }
    }
    if (hasFailed) throw value
    return value
  } finally {
    current = outer
  }
}

function isSteps(value: Partial<Steps<unknown>>): value is Steps<unknown> {
  return typeof value.next === 'function' && typeof value.throw === 'function' && typeof value.return === 'function'
}
