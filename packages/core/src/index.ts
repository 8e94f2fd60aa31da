export { flight, flight as default } from './plugin.js'
export { currentContext } from './context/ambient.js'
export { html, type Html } from './http/html.js'
export { Request } from './context/request.js'
export { Response } from './context/response.js'
export { provide } from './api/provide.js'
export { Router } from './api/router.js'

export type { Engine } from './api/engine.js'
export type { ServiceOptions } from './extension/services.js'
export type { Context, JsonOptions } from './context/context.js'
export type { Providing, RouteContext, TypedContext } from './context/route-types.js'
export type { DownloadOptions } from './context/download.js'
export type { CookieOptions } from './http/cookies.js'
export type { UrlOptions } from './http/query.js'
export type { BodyCallback } from './http/response-defaults.js'
export type { RouteInfo } from './routing/route-info.js'
export type { UploadedFile, UploadedFiles } from './input/uploads.js'
export type { UrlParams } from './pattern/build-url.js'
export type { Params, ParamsOf } from './pattern/params.js'
export type { ResourceOptions } from './api/resource.js'
export type { Route } from './api/route.js'
export type { GroupRouter, RouteBuilder, RouterScope } from './api/router.js'
export type { FlightOptions, Limits } from './base/settings.js'
export type {
  Filter,
  FilterCall,
  FlightConditions,
  FlightEvents,
  FlightMethods,
  FlightTypeOptions,
  FlightVariables,
} from './context/extension-types.js'
export type {
  ErrorHandler,
  Handler,
  Middleware,
  MiddlewareFunction,
  MiddlewareObject,
  RouteOptions,
  WebSocketHandler,
} from './context/handler-types.js'
