console.error('fastify-flight has no commands yet.')
process.exitCode = 1
