import type { Context, ContextHelpers } from './context.js'
import type { Request } from './request.js'
import type { Response } from './response.js'
import type { RouteInfo } from '../routing/route-info.js'
import type { Middleware } from './handler-types.js'

/**
 * Your mapped methods and registered classes. They appear on the engine and on `ctx`.
 *
 * @example
 * declare module '@fastify-flight/core' {
 *   interface FlightMethods {
 *     hello(name: string): string
 *     mailer(shared?: boolean): Mailer
 *   }
 * }
 */
export interface FlightMethods {}

/**
 * The types of variables, by name.
 *
 * @example
 * declare module '@fastify-flight/core' {
 *   interface FlightVariables {
 *     locale: 'en' | 'fr'
 *   }
 * }
 */
export interface FlightVariables {
  'flight.base_url': string | null
  'flight.case_sensitive': boolean
  'flight.handle_errors': boolean
  'flight.log_errors': boolean
  'flight.debug': boolean
  'flight.allow_method_override': boolean
}

/** Each condition's arguments, by name. Add your own as with {@link FlightVariables}. */
export interface FlightConditions {
  userAgentMatches: [pattern: RegExp | string]
  hostNameIs: [name: string]
}

export type ConditionArguments<Name, Otherwise> = Name extends keyof FlightConditions
  ? FlightConditions[Name]
  : Otherwise

/** Each event's arguments, by name. Add your own as with {@link FlightVariables}. Durations are seconds. */
export interface FlightEvents {
  'flight.request.received': [request: Request]
  'flight.route.matched': [route: RouteInfo]
  'flight.route.executed': [route: RouteInfo, duration: number]
  'flight.middleware.executed': [route: RouteInfo, middleware: Middleware, side: 'before' | 'after', duration: number]
  'flight.error': [error: Error]
  'flight.redirect': [url: string, status: number]
  'flight.cache.checked': [validator: 'etag' | 'lastModified', hit: boolean, duration: number]
  'flight.view.rendered': [file: string, duration: number]
  'flight.response.sent': [response: Response, duration: number]
}

/**
 * Choices about the types. With `strict`, a response must fit its schema, a controller method its route, and the name of
 * a variable, an event, a filter or a condition must be declared.
 *
 * @example
 * declare module '@fastify-flight/core' {
 *   interface FlightTypeOptions {
 *     strict: true
 *   }
 * }
 */
export interface FlightTypeOptions {}

export type IfStrict<Then, Otherwise> = FlightTypeOptions extends { strict: true } ? Then : Otherwise

/** Any string, with the known ones offered for completion. */
export type AnyName<Known> = (keyof Known & string) | (string & {})

/** One of the known names; unless types are strict, any other too. */
export type NameIn<Known> = (keyof Known & string) | IfStrict<never, string & {}>

export type VariablesToSet = Partial<FlightVariables> & IfStrict<unknown, Record<string, unknown>>

export type VariableOf<Name> = Name extends keyof FlightVariables ? FlightVariables[Name] : unknown

export type EventArguments<Name, Otherwise> = Name extends keyof FlightEvents ? FlightEvents[Name] : Otherwise

/** One call of a filtered method. A filter may change `params` before it and `output` after it. */
export interface FilterCall<Params = unknown[], Output = unknown, Ctx = Context | undefined> {
  params: Params
  output: Output
  /** `undefined` when the method was called on the engine. */
  readonly ctx: Ctx
}

type CallOf<Method, Ctx> = Method extends (...params: infer Params) => infer Output
  ? FilterCall<Params, [Output] extends [void] ? unknown : Awaited<Output>, Ctx>
  : FilterCall

/** A filter on the method `Name`. Returning `false` skips the filters that follow it on its side. */
export type Filter<Name extends string = string> = (
  call: Name extends keyof FlightMethods
    ? CallOf<FlightMethods[Name], Context | undefined>
    : Name extends keyof ContextHelpers
      ? CallOf<ContextHelpers[Name], Context>
      : Name extends 'route'
        ? FilterCall<[pattern: string | RegExp, ...rest: unknown[]], unknown, undefined>
        : FilterCall,
) => unknown

/** The built-in methods under their `_` names, which skip mappings and filters. */
export type Originals<Methods> = { readonly [Name in keyof Methods & string as `_${Name}`]: Methods[Name] }

declare module 'fastify' {
  /** What other plugins add to `ctx`. It lives here so that they need not import this package. */
  interface FlightContextExtensions {}
}
