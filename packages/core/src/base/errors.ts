import { STATUS_CODES } from 'node:http'
import { createError } from '@fastify/error'

type ErrorClass = new (...details: unknown[]) => Error & { code: string; statusCode?: number }

function define(code: string, message: string, status = 500, Base: ErrorConstructor = Error): ErrorClass {
  // A client's mistake has no useful stack, and capturing one is most of an error's cost.
  return createError<unknown[]>(code, message, status, Base, status >= 500)
}

// Patterns. Each takes the pattern and a column first.

export const UnclosedBracket = define(
  'FLIGHT_PATTERN_UNCLOSED_GROUP',
  'Route "%s" has a bracket at column %d that is never closed. Add "%s", or write "\\%s" for a literal bracket.',
)
export const UnopenedBracket = define(
  'FLIGHT_PATTERN_UNOPENED_GROUP',
  'Route "%s" has a ")" at column %d that was never opened. Add "(", or write "\\)" for a literal bracket.',
)
export const BadExpression = define(
  'FLIGHT_PATTERN_BAD_EXPRESSION',
  'Route "%s" has a bad regular expression at column %d: %s.',
)
export const RepeatedName = define(
  'FLIGHT_PATTERN_REPEATED_NAME',
  'Route "%s" repeats a parameter name at column %d. Rename one "@%s"; names in a prefix count too.',
)
export const UnknownMethod = define(
  'FLIGHT_PATTERN_UNKNOWN_METHOD',
  'Route "%s" has an unknown method at column %d: "%s". Use one of %s, or add it with fastify.addHttpMethod().',
)
export const NoLeadingSlash = define(
  'FLIGHT_PATTERN_NO_LEADING_SLASH',
  'Route "%s" needs a "/" at column %d. Write "/%s".',
)
export const QueryInPattern = define(
  'FLIGHT_PATTERN_QUERY',
  'Route "%s" has "\\?" at column %d, but only the path is matched. Remove the query and read ctx.request.query.',
)
export const ParameterInExpression = define(
  'FLIGHT_PATTERN_PARAMETER_IN_EXPRESSION',
  'Route "%s" has a parameter inside an expression at column %d. Put the expression in brackets, as in "%s", ' +
    'or write "\\@" for a literal sign.',
)
export const TooManyForms = define(
  'FLIGHT_PATTERN_TOO_MANY_FORMS',
  'Route "%s" has optional parts that combine into more than %d URLs. Nest them, or split the route.',
)

// Start-up.

export const UnknownOption = define('FLIGHT_OPTION_UNKNOWN', 'There is no option "%s".%s The options are %s.')
export const BadArgument = define('FLIGHT_BAD_ARGUMENT', '%s must be %s, but it is %s.', 500, TypeError)
export const DecoratorClash = define(
  'FLIGHT_DECORATOR_CLASH',
  'fastify.flight already exists. Register the plugin once, and rename any decorator of your own called "flight".',
)
export const UnsupportedFastify = define(
  'FLIGHT_UNSUPPORTED_FASTIFY',
  'Fastify %s does not have the %s that this plugin relies on. Upgrade the plugin, or use an earlier Fastify 5.',
)
export const RouteTooLate = define(
  'FLIGHT_ROUTE_TOO_LATE',
  'Route "%s" was declared after the server became ready. Declare routes before listen(), ready() or inject().',
)
export const HookAsMiddleware = define(
  'FLIGHT_HOOK_AS_MIDDLEWARE',
  'The middleware %s takes three arguments, as a Fastify hook does, and could not refuse a request. ' +
    'Give it to the route as onRequest or preHandler, or to a scope with addHook().',
)
export const UnservableUrl = define(
  'FLIGHT_UNSERVABLE_URL',
  'An onRoute hook gives route "%s" the URL "%s", in which its regular expression has no place. ' +
    'Only add a prefix to it, or name the expression, as in "@id:[0-9]+".',
)
export const ForeignRoute = define(
  'FLIGHT_FOREIGN_ROUTE',
  'The handler of a Flight route was reused for "%s", without its middleware. In onRoute, copy all of its options: ' +
    'this.route({ ...route, url }).',
)
export const NeedsWebSocket = define(
  'FLIGHT_NEEDS_WEBSOCKET',
  'Route "%s" needs @fastify/websocket. Register it, and await that, before declaring the route.',
)
export const UseWebSocketMethod = define(
  'FLIGHT_USE_WEBSOCKET_METHOD',
  'Route "%s" has "websocket: true". Declare it with websocket(pattern, (ctx, socket) => …) instead.',
)
export const MissingMethod = define('FLIGHT_MISSING_METHOD', '%s has no method "%s". Add it, or correct the name.')

// Extending.

export const ReservedName = define(
  'FLIGHT_RESERVED_NAME',
  '"%s" belongs to the framework and cannot be given to %s(). Choose another name.',
)
export const MustBeSync = define(
  'FLIGHT_MUST_BE_SYNC',
  '%s returned a promise, but the caller cannot wait for it. Make it synchronous, and do asynchronous work earlier.',
)
export const NeedsRequest = define('FLIGHT_NEEDS_REQUEST', '%s() works only in a request. %s.')

export const UnknownCondition = define(
  'FLIGHT_UNKNOWN_CONDITION',
  'There is no condition "%s".%s Define it with app.flight.condition().',
)
export const NoCurrentContext = define(
  'FLIGHT_NO_CURRENT_CONTEXT',
  'currentContext() has no request. Register the plugin with { ambient: true }, and call it during a Flight request.',
)

export const NeedsViews = define(
  'FLIGHT_NEEDS_VIEWS',
  'ctx.render() has no templates. Register @fastify-flight/views, or map "render" to an engine of your own.',
)

// URLs.

export const UnknownAlias = define('FLIGHT_URL_UNKNOWN_ALIAS', 'No route has the alias "%s".%s')
export const MissingValue = define('FLIGHT_URL_MISSING_VALUE', 'The URL of "%s" needs a value for "%s".')
export const UnfitValue = define(
  'FLIGHT_URL_UNFIT_VALUE',
  'The URL of "%s" would not lead back to these values. Check %s against the pattern.',
)
export const UnbuildableUrl = define(
  'FLIGHT_URL_UNBUILDABLE',
  'No URL can be built from the regular expression in "%s". Give that part a name, as in "@id:[0-9]+".',
)

// Requests.

export const Forbidden = define('FLIGHT_FORBIDDEN', 'Forbidden', 403)
export const NotFound = define('FLIGHT_NOT_FOUND', 'Route %s:%s not found', 404)
export const MethodNotAllowed = define(
  'FLIGHT_METHOD_NOT_ALLOWED',
  'Method %s is not allowed here. Use one of: %s.',
  405,
)
export const PathTooLong = define(
  'FLIGHT_PATH_TOO_LONG',
  'The path is longer than the limit of %d bytes (limits.pathLength).',
  414,
)
export const CannotPass = define('FLIGHT_CANNOT_PASS', 'This request cannot pass to another route: %s.')
export const BodyIsStream = define(
  'FLIGHT_BODY_IS_STREAM',
  'The body is a stream, so no text can be added to it. Call ctx.response.clearBody() first.',
)

export const FileNotFound = define('FLIGHT_FILE_NOT_FOUND', 'File not found', 404)
export const BadCallback = define(
  'FLIGHT_JSONP_BAD_CALLBACK',
  'The query parameter "%s" must be the name of a JavaScript function.',
  400,
)

// Queries and bodies.

export const BodyTooLarge = define(
  'FLIGHT_BODY_TOO_LARGE',
  'The body is larger than the limit of %d bytes (bodyLimit).',
  413,
)
export const BodyLeftUnread = define(
  'FLIGHT_BODY_LEFT_UNREAD',
  'The body is left unread for a later route that has bodyParser: "fastify". Pass without reading it.',
)
export const LateOverride = define(
  'FLIGHT_BODY_LATE_METHOD',
  'The field "_method" must be within the first 64 KiB of the form. Move it ahead of files and long fields.',
  400,
)
export const BrokenBody = define('FLIGHT_BODY_BROKEN', 'The body could not be read: %s.', 400)
export const BadJson = define('FLIGHT_BODY_BAD_JSON', 'The body is not valid JSON: %s.', 400)
export const UnsupportedType = define(
  'FLIGHT_BODY_UNSUPPORTED_TYPE',
  'This route does not take a body of type "%s". Send one of: %s.',
  415,
)
export const UnsupportedEncoding = define(
  'FLIGHT_BODY_UNSUPPORTED_ENCODING',
  'This route does not take a compressed body. Send it without Content-Encoding.',
  415,
)
export const UnknownCharset = define('FLIGHT_INPUT_UNKNOWN_CHARSET', 'The charset "%s" is not known. Send UTF-8.', 415)
export const BadEncoding = define(
  'FLIGHT_INPUT_BAD_ENCODING',
  'The text is not valid %s. Send UTF-8, or name the charset in Content-Type.',
  400,
)
export const TooManyFields = define(
  'FLIGHT_INPUT_TOO_MANY_FIELDS',
  'There are more fields than the limit of %d (limits.fields).',
  400,
)
export const TooDeep = define(
  'FLIGHT_INPUT_TOO_DEEP',
  'A field nests deeper than the limit of %d levels (limits.depth).',
  400,
)
export const ForbiddenKey = define('FLIGHT_INPUT_FORBIDDEN_KEY', 'A field may not be named "%s".', 400)
export const FileTooLarge = define(
  'FLIGHT_UPLOAD_FILE_TOO_LARGE',
  'A file is larger than the limit of %d bytes (limits.fileSize).',
  413,
)
export const TooManyFiles = define(
  'FLIGHT_UPLOAD_TOO_MANY_FILES',
  'There are more files than the limit of %d (limits.files).',
  413,
)
export const UploadTooLarge = define(
  'FLIGHT_UPLOAD_TOO_LARGE',
  'The upload is larger than the limit of %d bytes (limits.uploadSize).',
  413,
)
export const UploadGone = define(
  'FLIGHT_UPLOAD_GONE',
  'The upload was removed when its request ended. Call moveTo() before the handler returns.',
)

/** An error that is answered with this status. */
export function httpError(statusCode: number, message = STATUS_CODES[statusCode] ?? 'Error'): Error {
  return Object.assign(new Error(message), { statusCode })
}

/** The error for a value of the wrong kind. It names the kind, never the value, which may be a secret. */
export function badArgument(what: string, expected: string, value: unknown): Error {
  return new BadArgument(what, expected, describe(value))
}

function describe(value: unknown): string {
  if (value === null || value === undefined || typeof value === 'number' || typeof value === 'boolean') {
    return String(value)
  }
  if (Array.isArray(value)) return 'an array'
  if (value === '') return 'empty'
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`
}
