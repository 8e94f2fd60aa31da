// Loaded with --import, this makes the name "fastify" mean the oldest version that we support.
import { register } from 'node:module'

register('./floor-hooks.js', import.meta.url)
