import Fastify from 'fastify'

// These tests also run on the oldest Fastify that we support, which lacks some options.
const { initialConfig } = Fastify()

export const hasHandlerTimeout = 'handlerTimeout' in initialConfig
export const hasRouterOptions = 'routerOptions' in initialConfig
