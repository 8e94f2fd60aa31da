// How Fastify is made to fill in a `HookRecord`.
import type { FastifyReply, FastifyRequest } from 'fastify'
import { HookRecord, kRecord, recordOf, type Reading } from './hook-record.js'
import type { EarlyHook, EarlyStage } from './hooks.js'
import type { Done, Hook, PayloadHook, RouteContext } from './internals.js'
import { subclassOf } from './request-class.js'

type Options = FastifyRequest['routeOptions']

const PARAMS: Reading = ['request', 'params']
const QUERY: Reading = ['request', 'query']
const BODY: Reading = ['request', 'body']
const SERVER: Reading = ['request', 'server']

/** The request class that tells its record what a hook reads. */
export const recording = subclassOf(
  (Base) =>
    class Request extends Base {
      declare [kRecord]: HookRecord | undefined

      get params(): unknown {
        return use(this, PARAMS).params
      }
      set params(value: unknown) {
        use(this, PARAMS).params = value
      }
      get query(): unknown {
        return use(this, QUERY).query
      }
      set query(value: unknown) {
        use(this, QUERY).query = value
      }
      get body(): unknown {
        return use(this, BODY).body
      }
      set body(value: unknown) {
        use(this, BODY).body = value
      }
      get server(): unknown {
        use(this, SERVER)
        return Reflect.get(Base.prototype, 'server', this)
      }
      get routeOptions(): Options {
        const options = Reflect.get(Base.prototype, 'routeOptions', this) as Options
        const record = this[kRecord]!
        if (!record.isInHook) return options
        return observed({ ...options, config: observed(options.config, 'config', record) }, 'options', record)
      }
    },
)

/** Fastify's constructor sets `params` before ours could make the record, so the first accessor to run makes it. */
function use(request: { [kRecord]: HookRecord | undefined }, reading: Reading): HookRecord {
  const record = (request[kRecord] ??= new HookRecord(request))
  record.noteReading(reading)
  return record
}

/** Plugins such as CORS read only their own key of `config`, and need not run again for a route where that is the same. */
function observed<Target extends object>(target: Target, part: Reading[0], record: HookRecord): Target {
  return new Proxy(target, {
    get: (_, key) => (record.noteReading([part, key]), Reflect.get(target, key)),
    has: (_, key) => (record.noteReading([part, key]), Reflect.has(target, key)),
    getOwnPropertyDescriptor: (_, key) => (
      record.noteReading([part, key]),
      Reflect.getOwnPropertyDescriptor(target, key)
    ),
    ownKeys: () => (record.noteReading([part, undefined]), Reflect.ownKeys(target)),
  })
}

/** A route's early hooks, each of which first asks the request's record whether it is to run. */
export function recordedHooks(hooks: readonly EarlyHook[]): Pick<RouteContext, EarlyStage> {
  const at = (stage: EarlyStage): EarlyHook[] => hooks.filter((hook) => hook.stage === stage)
  const closed = (list: Hook[]): Hook[] | null => (list.length === 0 ? null : [...list, endStage])
  const preParsing = at('preParsing').map(recordedWithPayload)
  return {
    onRequest: [...at('onRequest').map(recorded), endOnRequest],
    preParsing: preParsing.length === 0 ? null : [replayBody, ...preParsing, endPreParsing],
    preValidation: closed(at('preValidation').map(recorded)),
    preHandler: closed(at('preHandler').map(recorded)),
  }
}

function recorded(hook: EarlyHook): Hook {
  const call = hook.call as Hook
  return (request, reply, done) => (recordOf(request)!.enter(hook) ? call(request, reply, done) : done())
}

function recordedWithPayload(hook: EarlyHook): PayloadHook {
  const call = hook.call as PayloadHook
  return (request, reply, payload, done) =>
    recordOf(request)!.enter(hook) ? call(request, reply, payload, done) : done()
}

/** Fastify's callback for the last `onRequest` hook starts `preParsing` of the request's current route, each time it is called. */
function endOnRequest(request: FastifyRequest, _reply: FastifyReply, done: Done): void {
  const record = recordOf(request)!
  record.close()
  record.resume ??= done
  done()
}

function replayBody(request: FastifyRequest, _reply: FastifyReply, _payload: unknown, done: Done): void {
  done(null, recordOf(request)!.replay?.())
}

function endPreParsing(request: FastifyRequest, reply: FastifyReply, _payload: unknown, done: Done): void {
  endStage(request, reply, done)
}

function endStage(request: FastifyRequest, _reply: FastifyReply, done: Done): void {
  recordOf(request)!.close()
  done()
}
