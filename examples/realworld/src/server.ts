import { readConfig, serve } from 'example-common'
import { buildApp } from './app.js'

const config = readConfig('realworld')
await serve(await buildApp(config), config, 'The RealWorld API')
