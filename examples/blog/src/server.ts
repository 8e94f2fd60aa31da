import { readConfig, serve } from 'example-common'
import { buildApp } from './app.js'

const config = readConfig('blog')
await serve(await buildApp(config), config, 'The blog')
