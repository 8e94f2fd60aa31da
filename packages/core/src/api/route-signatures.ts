// The types of the arguments that declare a route. A call resolves to one plain list of parameters, because the compiler
// reports a mistake in a union or among overloads without saying what it is.
import type { IfStrict } from '../context/extension-types.js'
import type {
  ControllerMethod,
  Handler as PlainHandler,
  Middleware,
  RouteOptions,
  WebSocketOf,
} from '../context/handler-types.js'
import type { ContextFor, ResultFor, VariablesOf } from '../context/route-types.js'
import type { ArgumentsOf, ParamsOf } from '../pattern/params.js'
import type { RouteInfo } from '../routing/route-info.js'

/**
 * A pattern with its groups' prefixes, as far as types go. A RegExp's parameters are not known. The space keeps the
 * pattern's methods from running into a name that ends the prefix.
 */
export type Joined<Prefix extends string, Pattern> = string extends Prefix | Pattern
  ? string
  : Pattern extends string
    ? Prefix extends ''
      ? Pattern
      : `${Prefix} ${Pattern}`
    : string

/** Has `Source` inferred from an argument, and asks nothing of that argument. */
type Inferring<Type, Source = Type> = [Type] extends [never] ? Source : never

/** The same for a list or an object, whose other parts can then be read before its inline functions have their types. */
export type InferringParts<Type> = Inferring<Type, Type | { [Key in keyof Type]: Type[Key] }>

/** Middleware, from which `Given` is inferred. The empty tuple makes a list keep the type of each item. */
export type MiddlewareArgument<Given> =
  Middleware | readonly Middleware[] | readonly [] | InferringParts<Given> | undefined

interface TypedOptions<Schema, Given> extends Omit<RouteOptions, 'schema' | 'middleware'> {
  schema?: Schema
  middleware?: MiddlewareArgument<Given>
}

export type ParametersOf<Pattern extends string> =
  ArgumentsOf<Pattern> extends infer List extends unknown[] ? List : never

/** A pattern such as `GET|POST /form` has a body on some requests only. */
type NoBodyOn<Pattern> = Pattern extends `${string}GET|${string}` | `${string}|GET ${string}` ? undefined : never

// The compiler's message quotes these names, and so says what is wrong.
type RouteHandler<Ctx, List extends unknown[]> = (ctx: Ctx, ...params: List) => unknown
type HandlerWhoseResultFitsTheResponseSchema<Result, Ctx, List extends unknown[]> = (
  ctx: Ctx,
  ...params: List
) => Result

export type HandlerOf<Ctx, List extends unknown[], Result> = unknown extends Result
  ? RouteHandler<Ctx, List>
  : HandlerWhoseResultFitsTheResponseSchema<Result, Ctx, List>

/** The method of this name on the controller, or on its instances. */
export type MethodOf<Controller, Name> = Name extends keyof Controller
  ? Controller[Name]
  : Controller extends abstract new (...args: never[]) => infer Instance
    ? Instance[Name & keyof Instance]
    : never

/** What is wrong with a controller's method as this handler; `never` if nothing is. */
export type MisfitOf<Method, Name, Handler> = [Method] extends [Handler]
  ? never
  : Handler extends (ctx: infer Ctx, ...params: infer List) => unknown
    ? [Method] extends [(ctx: never, ...params: List) => unknown]
      ? [Method] extends [(ctx: Ctx, ...params: List) => unknown]
        ? `The result of ${Name & string}() does not fit the response schema`
        : `The ctx of ${Name & string}() does not fit the route's pattern, schema or middleware`
      : `The parameters of ${Name & string}() do not fit the pattern`
    : never

type CheckedName<Name, Misfit> = [Misfit] extends [never] ? Name : Misfit

/** A function, or a controller with the name of a method. Only strict types look at that method. */
export type HandlerOrMethod<Handler, Controller, Name> = unknown extends Controller
  ? NoInfer<Handler>
  : Name extends ControllerMethod<Controller>[1]
    ? | NoInfer<Handler>
      | readonly [
          controller: Controller,
          method: IfStrict<CheckedName<Name, MisfitOf<MethodOf<Controller, Name>, Name, NoInfer<Handler>>>, Name>,
        ]
    : NoInfer<Handler> | ControllerMethod<Controller>

/** The handler of a route with this schema and middleware. */
export type HandlerFor<Pattern extends string, Provider, Variables, Schema, Given> = HandlerOf<
  ContextFor<Pattern, Schema, Provider, VariablesOf<Given, Variables>, NoBodyOn<Pattern>>,
  ParametersOf<Pattern>,
  ResultFor<Schema, Provider>
>

export type SocketHandlerFor<Pattern extends string, Provider, Variables, Schema, Given> = RouteHandler<
  ContextFor<Pattern, Schema, Provider, VariablesOf<Given, Variables>>,
  ParametersOf<Pattern> extends infer List extends unknown[] ? [socket: WebSocketOf, ...List] : never
>

/** With Flight's `passRoute`, the handler gets `ctx.route` as its last argument. */
export type FlightHandlerFor<Pattern extends string, Provider, Variables, PassRoute> = RouteHandler<
  ContextFor<Pattern, unknown, Provider, Variables>,
  ParametersOf<Pattern> extends infer List extends unknown[]
    ? [PassRoute] extends [true]
      ? [...List, route: RouteInfo<ParamsOf<Pattern>>]
      : List
    : never
>

/** The argument after the pattern. `Count` is how many more follow it. */
export type OptionsOrHandler<Count, Schema, Given, Handler> = Count extends 0 ? Handler : TypedOptions<Schema, Given>

/** The handler, if options came before it. */
export type HandlerAfterOptions<Count, Handler> = Count extends 0
  ? []
  : Count extends 1
    ? [handler: Handler]
    : Inferring<Count, { length: Count }>

/**
 * What follows the handler in Flight's form of `route()`. Unless `passRoute` is a boolean, it asks for more arguments than
 * any call has, so the compiler reports on the usual form alone.
 */
export type PassRouteArguments<PassRoute> = [PassRoute] extends [boolean]
  ? [passRoute: PassRoute, alias?: string]
  : [never, never, never]

/** What a wrapper passes on with `...rest`. A call with a known `Count` of arguments never fits, as above. */
export type Forwarded<Pattern extends string, Count> = [1 | 2] extends [Count]
  ? [handler: AnyHandler<Pattern>] | [options: RouteOptions, handler: AnyHandler<Pattern>]
  : [Count] extends [never]
    ? unknown[] & { length: Count }
    : [never, never, never, never]

type AnyHandler<Pattern extends string> = PlainHandler<Pattern> | readonly [controller: unknown, method: string]
