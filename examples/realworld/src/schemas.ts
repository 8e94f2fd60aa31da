import { Type, type TObject, type TProperties } from 'typebox'

const object = <Properties extends TProperties>(properties: Properties, options?: object): TObject<Properties> =>
  Type.Object(properties, { additionalProperties: false, ...options })
const partial = <Properties extends TProperties>(properties: Properties, options?: object) =>
  Type.Partial(Type.Object(properties), { additionalProperties: false, ...options })

// PostgreSQL cannot store a NUL character.
const text = (maxLength: number) => Type.String({ maxLength, pattern: '^[^\\u0000]*$' })
const filled = (maxLength: number) => Type.Intersect([text(maxLength), Type.String({ pattern: '\\S' })])

const password = Type.String({ minLength: 1, maxLength: 1024 })
const account = { email: Type.String({ format: 'email', maxLength: 254 }), username: filled(100), password }
const draft = {
  title: filled(200),
  description: filled(1000),
  body: filled(100_000),
  tagList: Type.Optional(Type.Array(filled(100), { maxItems: 50 })),
}
// Defaults are filled in first, so a client may leave these out.
const page = {
  limit: Type.Integer({ minimum: 1, maximum: Number.MAX_SAFE_INTEGER, default: 20 }),
  offset: Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER, default: 0 }),
}
const name = Type.Optional(text(100))

export const requests = {
  login: object({ user: object({ email: text(254), password }) }),
  newUser: object({ user: object(account) }),
  userChanges: object({ user: partial({ ...account, bio: text(10_000), image: text(2048) }, { minProperties: 1 }) }),
  newArticle: object({ article: object(draft) }),
  articleChanges: object({ article: partial(draft) }),
  newComment: object({ comment: object({ body: filled(10_000) }) }),
  page: object(page),
  filter: object({ ...page, tag: name, author: name, favorited: name }),
  username: object({ username: text(100) }),
  slug: object({ slug: text(300) }),
  commentId: object({ slug: text(300), id: Type.Integer({ minimum: 0, maximum: 2 ** 31 - 1 }) }),
}

const string = Type.String()
const integer = Type.Integer()
const boolean = Type.Boolean()
const time = Type.String({ format: 'date-time' })

const profile = object({ username: string, bio: string, image: string, following: boolean })
const comment = object({ id: integer, createdAt: time, updatedAt: time, body: string, author: profile })
const article = object({
  slug: string,
  title: string,
  description: string,
  body: string,
  tagList: Type.Array(string),
  createdAt: time,
  updatedAt: time,
  favorited: boolean,
  favoritesCount: integer,
  author: profile,
})
const user = object({ email: string, token: string, username: string, bio: string, image: string })

const errors = object({ errors: object({ body: Type.Array(string) }) })
const ok = <Properties extends TProperties>(properties: Properties) => ({ 200: object(properties), 422: errors })
const created = <Properties extends TProperties>(properties: Properties) => ({ 201: object(properties), 422: errors })

/** Only what these name is sent, which keeps ids and password hashes in the server. */
export const responses = {
  user: ok({ user }),
  newUser: created({ user }),
  profile: ok({ profile }),
  article: ok({ article }),
  newArticle: created({ article }),
  articles: ok({ articles: Type.Array(article), articlesCount: integer }),
  comment: ok({ comment }),
  comments: ok({ comments: Type.Array(comment) }),
  tags: ok({ tags: Type.Array(string) }),
}
