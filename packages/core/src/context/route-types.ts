// The types that a route's schema and middleware give its `ctx`.
import type { Stream } from 'node:stream'
import type { FastifyReply, FastifyRequest, FastifyTypeProvider, FastifyTypeProviderDefault } from 'fastify'
import type { Html } from '../http/html.js'
import type { ParamsOf } from '../pattern/params.js'
import type { Context, JsonOptions } from './context.js'
import type { FlightVariables, IfStrict, NameIn, VariableOf, VariablesToSet } from './extension-types.js'
import type { MiddlewareFunction } from './handler-types.js'
import type { Request } from './request.js'
import type { Response } from './response.js'
import type { InputOf, ResponseOf, ResponsesOf } from './schema-types.js'

declare const provided: unique symbol

/** What `provide` makes: middleware that sets these variables. */
export type Providing<Variables> = MiddlewareFunction & Provides<Variables>

interface Provides<Variables> {
  /** Only the compiler sees this. */
  readonly [provided]: Variables
}

type VariablesOfOne<One> = [One] extends [Provides<infer Variables>] ? Variables : unknown

/** The variables of one middleware or of a list, over those of the groups around them. */
export type VariablesOf<Given, Outer = unknown> = Override<
  Outer,
  [Given] extends [readonly unknown[]] ? AllOf<Takers<Given>> : VariablesOfOne<Given>
>

// The compiler turns a union into an intersection where it infers a function's parameter.
type Takers<List extends readonly unknown[]> = number extends List['length']
  ? TakerOfEach<List[number]>
  : { [Index in keyof List]: (variables: VariablesOfOne<List[Index]>) => void }[number]
type TakerOfEach<Item> = Item extends unknown ? (variables: VariablesOfOne<Item>) => void : never
type AllOf<Takers> = [Takers] extends [(variables: infer All) => void] ? All : unknown

type Override<Earlier, Later> = unknown extends Later
  ? Earlier
  : [keyof Earlier & keyof Later] extends [never]
    ? Earlier & Later
    : Omit<Earlier, keyof Later> & Later

// The test is on `Variables`, and not on `Name`, so that a `ctx` with more variables fits where fewer are needed.
type ProvidedOr<Variables, Name extends string, Otherwise> = string extends Name
  ? Otherwise
  : Required<Variables> extends Record<Name, unknown>
    ? Variables[Name & keyof Variables]
    : Otherwise

/** Fields as `ctx.request` gives them, which is always an object. Other names may be read too, unless types are strict. */
type Fields<Value> = unknown extends Value
  ? Record<string, unknown>
  : Value extends Record<string, unknown>
    ? IfStrict<Value, Value & Record<string, unknown>>
    : Value extends object
      ? Value & Record<string, unknown>
      : Record<string, undefined>

type LowerCaseNames<Headers> = unknown extends Headers
  ? unknown
  : { [Name in keyof Headers as Name extends string ? Lowercase<Name> : Name]: Headers[Name] }

/** Fastify's request, after validation. */
export interface ValidatedRequest<Body, Query, PathParams, Headers> extends FastifyRequest {
  body: Body
  query: Query
  params: PathParams
  headers: FastifyRequest['headers'] & LowerCaseNames<Headers>
}

/** The `ctx` of a route that has a schema or provided variables. Write it as {@link RouteContext}. */
export interface TypedContext<RouteParams, Body, Query, PathParams, Headers, out Variables, Responses>
  extends Context<RouteParams>, Provides<Variables> {
  /** Fastify's request. */
  readonly req: ValidatedRequest<Body, Query, PathParams, Headers>
  readonly request: Request<Fields<Body>, Fields<Query>>

  /** All variables. */
  get(): Record<string, unknown>
  /** A variable: this request's, or else the application's. */
  get<Name extends NameIn<FlightVariables & Variables>>(
    name: Name,
  ): ProvidedOr<Variables, Name, VariableOf<Name> | undefined>
  /** Sets a variable for this request. */
  set<Name extends NameIn<FlightVariables & Variables>>(
    name: Name,
    value: ProvidedOr<Variables, Name, VariableOf<Name>>,
  ): void
  set(variables: VariablesToSet & Partial<Variables>): void
  has(name: NameIn<FlightVariables & Variables>): boolean

  /** Makes `data` the body, as JSON through the route's response schema. */
  json<Status extends number = number, Encode extends boolean = true>(
    data: JsonData<Responses, Status, Encode>,
    status?: Status,
    options?: JsonOptions & { encode?: Encode | undefined },
  ): void
  /** `json`, and then stops the handler. */
  jsonHalt<Status extends number = number, Encode extends boolean = true>(
    data: JsonData<Responses, Status, Encode>,
    status?: Status,
    options?: JsonOptions & { encode?: Encode | undefined },
  ): never
}

/** Text that is JSON already passes no schema. */
type JsonData<Responses, Status extends number, Encode> = false extends Encode ? unknown : ResponseOf<Responses, Status>

/**
 * The `ctx` for a schema and variables; the plain {@link Context} if there are none.
 *
 * @typeParam NoBody `undefined` for a route that also serves GET, where there is no body.
 */
export type ContextFor<
  Pattern extends string,
  Schema,
  Provider,
  Variables,
  NoBody = never,
> = unknown extends (Schema extends undefined ? unknown : Schema) & Variables
  ? Context<ParamsOf<Pattern>>
  : TypedContext<
      ParamsOf<Pattern>,
      InputOf<Schema, 'body', Provider> | NoBody,
      InputOf<Schema, 'querystring', Provider>,
      InputOf<Schema, 'params', Provider>,
      InputOf<Schema, 'headers', Provider>,
      Variables,
      ResponsesOf<Schema, Provider>
    >

export type SchemaIn<Options> = Options extends { readonly schema: infer Schema } ? Schema : unknown

export type MiddlewareIn<Options> = Options extends { readonly middleware: infer Given } ? Given : unknown

/**
 * The `ctx` of a route with these options, for a controller method or a handler that is written apart from its route.
 *
 * @example
 * const options = { schema: { body: z.object({ title: z.string() }) }, middleware: member }
 * const publish = (ctx: RouteContext<typeof options>) => save(ctx.get('user'), ctx.request.data.title)
 */
export type RouteContext<
  Options,
  Pattern extends string = string,
  Provider extends FastifyTypeProvider = FastifyTypeProviderDefault,
> = ContextFor<Pattern, SchemaIn<Options>, Provider, VariablesOf<MiddlewareIn<Options>>>

/** What a handler may return. Under strict types, data must fit the response schema. */
export type ResultFor<Schema, Provider> = Returned<ResponseOf<ResponsesOf<Schema, Provider>>>

type Returned<Data> = unknown extends Data ? unknown : Data | NotData | PromiseLike<Data | NotData>

/** The results that are not sent as data. `true` passes to the next route. */
type NotData = void | true | Error | Response | FastifyReply | Html | Uint8Array | Stream | ReadableStream
