import { Type } from 'typebox'
import { MAX_BODY_LENGTH, MAX_TITLE_LENGTH } from '../limits.js'

const string = Type.String()
const integer = Type.Integer()

export const bearer = [{ bearer: [] }]
export const noContent = Type.Null({ description: 'Done' })

export const credentials = Type.Object({ username: string, password: string })
export const refreshToken = Type.Object({ refresh_token: string })
export const tokens = Type.Object({ access_token: string, refresh_token: string, expires_in: integer })
export const account = Type.Object({
  id: integer,
  username: string,
  role: Type.Enum(['user', 'admin'], { type: 'string' }),
})

export const pageQuery = Type.Object({
  page: Type.Optional(Type.Integer({ minimum: 1, maximum: 1_000_000, default: 1 })),
})

const notBlank = { pattern: '[^\\s\\x00]' }
export const draft = Type.Object({
  title: Type.String({ ...notBlank, maxLength: MAX_TITLE_LENGTH, examples: ['Hello'] }),
  body: Type.String({ ...notBlank, maxLength: MAX_BODY_LENGTH, examples: ['Sent through the API.'] }),
})

export const post = Type.Object({
  id: integer,
  title: string,
  body: string,
  author: string,
  createdAt: Type.String({ format: 'date-time' }),
  image: Type.Union([string, Type.Null()], { description: 'The path of its image' }),
})
export const posts = Type.Array(post)
