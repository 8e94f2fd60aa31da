import type { Backend } from './backend.js'
import { csrfGuard, type CsrfGuard } from './csrf.js'
import { BadArgument } from './errors.js'
import { ownerDigest, type OwnerId } from './owners/names.js'
import type { SessionInfo } from './owners/owners.js'
import { Session, stateOf } from './session.js'
import type { Stored } from './writes/changes.js'

/** `fastify.sessions`: what concerns all sessions rather than one request's. */
export interface Sessions {
  /** Removes expired records now, and counts them. It also runs in the background. */
  gc(): Promise<number>
  /** Ends the session with this id, or with this handle from `list`. */
  destroy(id: string): Promise<void>
  /**
   * The live sessions that `setOwner` has tied to this user, the one used last first.
   *
   * @example
   * const devices = await app.sessions.list(user.id, { current: request.session })
   */
  list(owner: OwnerId, options?: { current?: Session | undefined }): Promise<SessionInfo[]>
  /**
   * Logs the user out everywhere.
   *
   * @example
   * await app.sessions.destroyAll(user.id, { except: request.session })
   */
  destroyAll(owner: OwnerId, options?: { except?: Session | undefined }): Promise<void>
  /**
   * A guard that answers 403 to an unsafe method without the session's token in `csrf_token` or `X-CSRF-Token`.
   *
   * @example
   * app.addHook('preValidation', app.sessions.csrf())
   */
  csrf(): CsrfGuard
}

export function sessionsOn(backend: Backend, gc: () => Promise<number>): Sessions {
  const { owners, settings } = backend

  /** The record of the session in a call's only option. It is saved first, since it may be about to get a new id. */
  async function storedOption(options: object, name: string, call: string): Promise<Stored | undefined> {
    const session: unknown = (options as Record<string, unknown> | null)?.[name]
    const isKnown = options?.constructor === Object && Object.keys(options).every((key) => key === name)
    if (!isKnown || !(session === undefined || session instanceof Session))
      throw new BadArgument(call, `a user's id, and optionally { ${name}: request.session }`)
    if (session === undefined) return undefined
    const state = stateOf(await session.start())
    await state.commit(settings.autoCommit)
    return state.stored
  }

  return {
    gc,
    csrf: csrfGuard,
    destroy: (id) => backend.destroy(id),
    async list(id, options = {}) {
      const owner = ownerDigest(id, 'sessions.list()')
      const current = await storedOption(options, 'current', 'sessions.list()')
      return owners.list(owner, current?.record.facts.tag)
    },
    async destroyAll(id, options = {}) {
      const owner = ownerDigest(id, 'sessions.destroyAll()')
      const except = await storedOption(options, 'except', 'sessions.destroyAll()')
      await owners.end(owner, { except: except?.id })
    },
  }
}
