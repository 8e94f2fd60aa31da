import Fastify from 'fastify'

// These tests also run on the oldest Fastify that we support, which lacks some options.
const { initialConfig, version } = Fastify()

export const hasHandlerTimeout = 'handlerTimeout' in initialConfig
export const hasRouterOptions = 'routerOptions' in initialConfig

if (process.env.FASTIFY_FLOOR && !version.startsWith('5.3.'))
  throw new Error(`Expected the oldest Fastify, but got ${version}`)
