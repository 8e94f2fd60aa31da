export { flight, flight as default } from './plugin.js'
export { currentContext } from './context/ambient.js'
export { html, type Html } from './http/html.js'
export { Request } from './context/request.js'
export { Response } from './context/response.js'
export { Router } from './routing/router.js'

export type { Engine } from './engine.js'
export type { ServiceOptions } from './extension/services.js'
export type { Context, JsonOptions } from './context/context.js'
export type { DownloadOptions } from './context/download.js'
export type { BodyCallback } from './http/response-defaults.js'
export type { RouteInfo } from './context/route-info.js'
export type { UploadedFile, UploadedFiles } from './input/uploads.js'
export type { UrlParams } from './pattern/build-url.js'
export type { Params, ParamsOf } from './pattern/params.js'
export type { ResourceOptions } from './routing/resource.js'
export type { Route } from './routing/route.js'
export type { RouteBuilder, RouterScope } from './routing/router.js'
export type { FlightOptions, Limits } from './base/settings.js'
export type {
  Filter,
  FilterCall,
  FlightConditions,
  FlightEvents,
  FlightMethods,
  FlightVariables,
} from './context/extension-types.js'
export type {
  ErrorHandler,
  Handler,
  Middleware,
  MiddlewareFunction,
  MiddlewareObject,
  RouteOptions,
} from './context/handler-types.js'
