import type { FastifyReply, RouteShorthandOptions } from 'fastify'
import { isThenable } from '../base/eventually.js'
import type { AnyHook, Done, RouteContext } from './internals.js'
import { scopeHooks, unsupported } from './private-fields.js'

/** The stages that run before a handler, in order. */
export const EARLY_STAGES = ['onRequest', 'preParsing', 'preValidation', 'preHandler'] as const

export type EarlyStage = (typeof EARLY_STAGES)[number]

/** One of the hooks that run before a route's handler. */
export interface EarlyHook {
  readonly stage: EarlyStage
  /** The function as it was given. Routes that share a hook share this, while each binds a `call` of its own. */
  readonly source: AnyHook | undefined
  readonly call: AnyHook
  /** Whether an `onRoute` hook added it. Plugins do that with a new function for each route, which does the same work. */
  readonly addedByPlugin: boolean
}

export function listOf(hooks: unknown): AnyHook[] {
  return [hooks ?? []].flat() as AnyHook[]
}

/**
 * A context's early hooks in the order that they run, before any of ours has joined them.
 *
 * @param options The route's options after the `onRoute` hooks; `undefined` for a not-found handler.
 * @param declared The route's options as the user wrote them.
 */
export function earlyHooksOf(
  context: RouteContext,
  options: RouteShorthandOptions | undefined,
  declared: RouteShorthandOptions | undefined,
): EarlyHook[] {
  return EARLY_STAGES.flatMap((stage) => {
    const calls = listOf(context[stage])
    const ofScope = scopeHooks.get(context.server)[stage]!
    const sources = [...ofScope, ...listOf(options?.[stage])]
    if (options !== undefined && sources.length !== calls.length) throw unsupported(`list of ${stage} hooks`)
    // A plugin may have wrapped the user's own hooks, so those cannot be told from the ones that it added.
    const onlyAdded = declared !== undefined && declared[stage] === undefined
    return calls.map((call, index) => ({
      stage,
      source: sources[index],
      call,
      addedByPlugin: onlyAdded && index >= ofScope.length,
    }))
  })
}

export function includesHook(hooks: readonly EarlyHook[], { stage, source }: EarlyHook): boolean {
  return source !== undefined && hooks.some((hook) => hook.source === source && hook.stage === stage)
}

/** Calls hooks one after another as Fastify does: each gets `args` and a callback, and one that has answered is the last. */
export function runHooks(
  hooks: readonly AnyHook[],
  args: unknown[],
  reply: FastifyReply | undefined,
  done: Done,
): void {
  let index = 0
  const fail = (error: unknown): void => done((error as Error) || new Error('A hook failed without a reason'))
  function next(error?: Error | null): void {
    if (error || index === hooks.length) return done(error)
    if (reply?.sent) return
    let result: unknown
    try {
      result = (hooks[index++] as (...args: unknown[]) => unknown)(...args, next)
    } catch (thrown) {
      return fail(thrown)
    }
    if (isThenable(result)) result.then(() => next(), fail)
  }
  next()
}
