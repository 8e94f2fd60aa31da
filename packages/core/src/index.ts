export { flight, flight as default } from './plugin.js'
export { currentContext } from './http/ambient.js'
export { html, type Html } from './http/html.js'
export { Request } from './http/request.js'
export { Response } from './http/response.js'
export { Router } from './routing/router.js'

export type { Engine } from './engine.js'
export type { ServiceOptions } from './extension/services.js'
export type { Context, JsonOptions } from './http/context.js'
export type { DownloadOptions } from './http/download.js'
export type { BodyCallback } from './http/response-defaults.js'
export type { RouteInfo } from './http/route-info.js'
export type { UploadedFile, UploadedFiles } from './input/uploads.js'
export type { UrlParams } from './pattern/build-url.js'
export type { Params, ParamsOf } from './pattern/params.js'
export type { ResourceOptions } from './routing/resource.js'
export type { Route } from './routing/route.js'
export type { RouteBuilder, RouterScope } from './routing/router.js'
export type { FlightOptions, Limits } from './settings.js'
export type {
  Filter,
  FilterCall,
  FlightConditions,
  FlightEvents,
  FlightMethods,
  FlightVariables,
} from './types/extension.js'
export type {
  ErrorHandler,
  Handler,
  Middleware,
  MiddlewareFunction,
  MiddlewareObject,
  RouteOptions,
} from './types/handlers.js'
