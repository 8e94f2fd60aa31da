import { buildApp } from './app.js'

const app = await buildApp({ logger: { level: 'warn' } })
const url = await app.listen({ port: Number(process.env.PORT || 3000), host: process.env.HOST || '127.0.0.1' })
console.log(`Listening on ${url}`)
