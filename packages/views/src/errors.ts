import { createError } from '@fastify/error'

type ErrorClass = new (...details: unknown[]) => Error & { code: string; statusCode?: number }

function define(code: string, message: string): ErrorClass {
  return createError<unknown[]>(`FLIGHT_VIEW_${code}`, message, 500)
}

export const BadOption = define('BAD_OPTION', 'The views option "%s" %s.')
export const DecoratorClash = define(
  'DECORATOR_CLASH',
  '%s already exists. Register this plugin once, and rename any decorator of that name.',
)
export const MissingEngine = define(
  'MISSING_ENGINE',
  'This engine needs the package "%s". Install it with "npm install %s".',
)
export const BadName = define(
  'BAD_NAME',
  'The template name %j is not a path within the views folder. Only a name in a template may begin with "../" or "/".',
)
export const NotFound = define('NOT_FOUND', 'There is no template at %s.')
export const NoFolder = define('NO_FOLDER', 'There is no views folder at %s. Create it, or correct "path".')
export const NoBlock = define('NO_BLOCK', 'The page %s has no block named %j.')
export const BadLayout = define(
  'BAD_LAYOUT',
  'The layout %s has no place for the page. Print "content" in it, or let the page extend it.',
)
export const BadEncoding = define('BAD_ENCODING', 'The template %s is not UTF-8 or UTF-16. Save it as UTF-8.')
export const TooDeep = define(
  'TOO_DEEP',
  'Layouts and partials nest deeper than the limit of %d levels (maxDepth): %s.',
)
export const TemplateFailed = define('TEMPLATE_FAILED', '%s: %s')
