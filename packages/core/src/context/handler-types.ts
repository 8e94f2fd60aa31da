import type {
  FastifyInstance,
  FastifySchemaValidationError,
  FastifyTypeProvider,
  FastifyTypeProviderDefault,
} from 'fastify'
import type { RouteOptions as FastifyRouteOptions, RouteShorthandOptions } from 'fastify'
import type { Limits } from '../base/settings.js'
import type { Context } from './context.js'
import type { ArgumentsOf, Params } from '../pattern/params.js'
import type { ResultFor, RouteContext, SchemaIn } from './route-types.js'

/**
 * A route's function. It gets the pattern's parameters in order, and what it returns is the response.
 *
 * @example
 * const show: Handler<'/users/@id'> = (ctx, id) => ({ id })
 * const rename: Handler<'/users/@id', typeof options> = (ctx, id) => save(id, ctx.request.data.name)
 */
export type Handler<
  Pattern extends string = string,
  Options = unknown,
  Provider extends FastifyTypeProvider = FastifyTypeProviderDefault,
> = (
  ctx: RouteContext<Options, Pattern, Provider>,
  ...params: ArgumentsOf<Pattern> extends infer List extends unknown[] ? List : never
) => ResultFor<SchemaIn<Options>, Provider>

/** The socket of the package `ws`, where `@fastify/websocket` has been imported. */
export type WebSocketOf<Server = FastifyInstance> = Server extends { websocketServer: { clients: Set<infer Socket> } }
  ? Socket
  : unknown

/**
 * Takes a WebSocket that has been opened.
 *
 * @example
 * const echo: WebSocketHandler = (ctx, socket) => socket.on('message', (data) => socket.send(data))
 */
export type WebSocketHandler<
  Pattern extends string = string,
  Options = unknown,
  Provider extends FastifyTypeProvider = FastifyTypeProviderDefault,
> = (
  ctx: RouteContext<Options, Pattern, Provider>,
  socket: WebSocketOf,
  ...params: ArgumentsOf<Pattern> extends infer List extends unknown[] ? List : never
) => unknown

type FunctionNames<Target> = {
  [Name in keyof Target]: Target[Name] extends (...args: never[]) => unknown ? Name : never
}[keyof Target] &
  string

/** An object or a class, with the name of a method that acts as a {@link Handler}. */
export type ControllerMethod<Controller> = readonly [
  controller: Controller,
  method:
    | FunctionNames<Controller>
    | (Controller extends abstract new (...args: never[]) => infer Instance ? FunctionNames<Instance> : never),
]

/** Runs before the handler. `false` refuses the request with a 403. */
export type MiddlewareFunction = (ctx: Context, params: Params) => unknown

/** Middleware with a part before the handler, a part after it, or both. */
export type MiddlewareObject =
  | { before(ctx: Context, params: Params): unknown; after?(ctx: Context, params: Params): unknown }
  | { after(ctx: Context, params: Params): unknown }

/** A function, an object, or a class that is built for each request. */
export type Middleware = MiddlewareFunction | MiddlewareObject | (new (...args: never[]) => MiddlewareObject)

/** Fastify's route options (`schema`, `config`, hooks, …), and these. */
export interface RouteOptions
  extends RouteShorthandOptions, Pick<FastifyRouteOptions, Extract<keyof FastifyRouteOptions, 'wsHandler'>> {
  /** The route's name for `getUrl`. */
  alias?: string | undefined
  middleware?: Middleware | readonly Middleware[] | undefined
  /** The methods of a pattern that names none, such as a RegExp. */
  method?: string | readonly string[] | undefined
  /** Leaves the body to the host's content type parsers, as on a native route. */
  bodyParser?: 'fastify' | undefined
  /** The limits on forms and uploads, where they differ from the plugin's. */
  limits?: Partial<Omit<Limits, 'pathLength'>> | undefined
}

/** Answers an error. The status is set already, and what it returns is sent as a handler's result would be. */
export type ErrorHandler<Failure = Error> = (ctx: Context, error: Failure & ErrorDetails) => unknown

interface ErrorDetails {
  statusCode?: number
  /** If a schema refused the request: each issue, with its field's place in `instancePath`, such as `/tags/0`. */
  validation?: FastifySchemaValidationError[]
  /** The part that was refused: `body`, `querystring`, `params` or `headers`. */
  validationContext?: string
}

/** A status, or a class of errors. */
export type ErrorMatch = number | (abstract new (...args: never[]) => Error)

export type ErrorOf<Match> = Match extends abstract new (...args: never[]) => infer Failure ? Failure : Error
