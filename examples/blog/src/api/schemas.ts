import { MAX_BODY_LENGTH, MAX_TITLE_LENGTH } from '../limits.js'

const string = { type: 'string' }
const integer = { type: 'integer' }

/** An object that must have all of these properties. */
function object(properties: Record<string, object>): object {
  return { type: 'object', properties, required: Object.keys(properties) }
}

export const bearer = [{ bearer: [] }]
export const noContent = { type: 'null', description: 'Done' }

export const credentials = object({ username: string, password: string })
export const refreshToken = object({ refresh_token: string })
export const tokens = object({ access_token: string, refresh_token: string, expires_in: integer })
export const account = object({ id: integer, username: string, role: { ...string, enum: ['user', 'admin'] } })

export const pageQuery = {
  type: 'object',
  properties: { page: { ...integer, minimum: 1, maximum: 1_000_000, default: 1 } },
}

const notBlank = { ...string, pattern: '[^\\s\\x00]' }
export const draft = object({
  title: { ...notBlank, maxLength: MAX_TITLE_LENGTH, examples: ['Hello'] },
  body: { ...notBlank, maxLength: MAX_BODY_LENGTH, examples: ['Sent through the API.'] },
})

export const post = object({
  id: integer,
  title: string,
  body: string,
  author: string,
  createdAt: { ...string, format: 'date-time' },
  image: { ...string, nullable: true, description: 'The path of its image' },
})
export const posts = { type: 'array', items: post }
