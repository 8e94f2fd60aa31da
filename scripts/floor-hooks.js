/** @type {import('node:module').ResolveHook} */
export const resolve = (specifier, context, nextResolve) =>
  nextResolve(specifier === 'fastify' ? 'fastify-floor' : specifier, context)
