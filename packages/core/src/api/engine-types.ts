import type { FastifySchema } from 'fastify'
import type { Context, ContextHelpers } from '../context/context.js'
import type { FlightEvents, FlightMethods, NameIn } from '../context/extension-types.js'
import type { Callable, Class } from '../extension/callable.js'
import type { ENGINE_METHODS } from './engine-methods.js'
import type { Engine, EngineBase } from './engine.js'
import type {
  HandlerAfterOptions,
  HandlerOrMethod,
  Joined,
  OptionsOrHandler,
  SocketHandlerFor,
} from './route-signatures.js'
import type { Route } from './route.js'

/** Built-in methods whose names applications may have given to their own. What `FlightMethods` declares goes first. */
export interface YieldingMethods<Provider> {
  /**
   * Declares a route for WebSocket upgrades, on `@fastify/websocket`. Its middleware runs before the upgrade.
   *
   * @example
   * app.flight.websocket('/rooms/@room', { middleware: requireLogin }, (ctx, socket, room) => socket.send(room))
   */
  websocket<
    Pattern extends string | RegExp,
    Controller,
    Name extends string = string,
    Count extends 0 | 1 = 0 | 1,
    const Schema extends FastifySchema | undefined = undefined,
    const Given = unknown,
  >(
    pattern: Pattern,
    first: OptionsOrHandler<
      Count,
      Schema,
      Given,
      HandlerOrMethod<SocketHandlerFor<Joined<'', Pattern>, Provider, unknown, undefined, unknown>, Controller, Name>
    >,
    ...rest: HandlerAfterOptions<
      Count,
      HandlerOrMethod<SocketHandlerFor<Joined<'', Pattern>, Provider, unknown, Schema, Given>, Controller, Name>
    >
  ): Route<Joined<'', Pattern>>

  /** Removes a listener, or without one all of that event's. */
  offEvent(name: NameIn<FlightEvents>, listener?: Callable<(...args: never[]) => unknown>): void
}

export type EngineMethods = Pick<EngineBase, (typeof ENGINE_METHODS)[number]>

/** Every method that can be mapped and filtered. */
export type AllMethods = FlightMethods & ContextHelpers & EngineMethods & YieldingMethods<unknown>

/** A mapped method may call these on `this`. The engine has them too, to throw an error that says to use `ctx`. */
export type RequestHelpers = Omit<ContextHelpers, 'condition'>

type ParametersOf<Fn> = Fn extends (...args: infer Args) => unknown ? Args : never

/** What may be mapped to a name: a declared method keeps its type, and a built-in its parameters. */
export type Mapped<Name, This> = Name extends keyof FlightMethods
  ? FlightMethods[Name] extends (...args: infer Args) => infer Result
    ? (this: This, ...args: Args) => Result
    : never
  : Name extends keyof ContextHelpers
    ? (this: Context, ...args: ParametersOf<ContextHelpers[Name]>) => unknown
    : Name extends Exclude<keyof EngineMethods, 'getUrl' | 'triggerEvent' | 'router'>
      ? (this: Engine, ...args: never[]) => unknown
      : (this: This, ...args: never[]) => unknown

/** The arguments of a class, less the one that the framework gives to a `router`, `request` or `response`. */
export type ServiceArguments<Name, Built extends Class> = Name extends 'router' | 'request' | 'response'
  ? readonly unknown[]
  : Readonly<Built extends new (...args: infer Args) => unknown ? Args : never>

/** The set-up of a registered class. Only one that belongs to a request gets a `ctx`. */
export type Setup<Name, Instance, Result, Lifetime> = [IsAsync<Result>, MayWait<Name, Instance>] extends [true, false]
  ? `The set-up is async, so declare ${Name & string}() as giving a Promise`
  : (
      instance: Instance,
      ...rest: [Lifetime] extends ['request'] ? [ctx: Context] : 'request' extends Lifetime ? [ctx?: Context] : []
    ) => Result

/** An untyped result gets the benefit of the doubt. */
type IsAsync<Result> = unknown extends Result
  ? false
  : [Extract<Result, Promise<unknown>>] extends [never]
    ? false
    : true

/** An async set-up makes the method give a promise, so its declaration must allow for one. */
type MayWait<Name, Instance> = Name extends keyof FlightMethods
  ? FlightMethods[Name] extends (...args: never[]) => infer Declared
    ? Promise<Instance> extends Declared
      ? true
      : false
    : true
  : true
