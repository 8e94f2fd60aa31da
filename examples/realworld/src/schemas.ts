type Properties = Record<string, object>

const object = (properties: Properties, required = Object.keys(properties)): object => ({
  type: 'object',
  properties,
  required,
  additionalProperties: false,
})
const list = (items: object): object => ({ type: 'array', items })

// PostgreSQL cannot store a NUL character.
const text = (maxLength: number): object => ({ type: 'string', maxLength, pattern: '^[^\\u0000]*$' })
const filled = (maxLength: number): object => ({ allOf: [text(maxLength), { type: 'string', pattern: '\\S' }] })

const password = { type: 'string', minLength: 1, maxLength: 1024 }
const account = { email: { type: 'string', format: 'email', maxLength: 254 }, username: filled(100), password }
const draft = {
  title: filled(200),
  description: filled(1000),
  body: filled(100_000),
  tagList: { ...list(filled(100)), maxItems: 50 },
}
const page = {
  limit: { type: 'integer', minimum: 1, maximum: Number.MAX_SAFE_INTEGER, default: 20 },
  offset: { type: 'integer', minimum: 0, maximum: Number.MAX_SAFE_INTEGER, default: 0 },
}

export const requests = {
  login: object({ user: object({ email: text(254), password }) }),
  newUser: object({ user: object(account) }),
  userChanges: object({
    user: { ...object({ ...account, bio: text(10_000), image: text(2048) }, []), minProperties: 1 },
  }),
  newArticle: object({ article: object(draft, ['title', 'description', 'body']) }),
  articleChanges: object({ article: object(draft, []) }),
  newComment: object({ comment: object({ body: filled(10_000) }) }),
  page: object(page, []),
  filter: object({ ...page, tag: text(100), author: text(100), favorited: text(100) }, []),
  username: object({ username: text(100) }),
  slug: object({ slug: text(300) }),
  commentId: object({ slug: text(300), id: { type: 'integer', minimum: 0, maximum: 2 ** 31 - 1 } }),
}

const string = { type: 'string' }
const integer = { type: 'integer' }
const boolean = { type: 'boolean' }
const time = { type: 'string', format: 'date-time' }

const profile = object({ username: string, bio: string, image: string, following: boolean })
const comment = object({ id: integer, createdAt: time, updatedAt: time, body: string, author: profile })
const article = object({
  slug: string,
  title: string,
  description: string,
  body: string,
  tagList: list(string),
  createdAt: time,
  updatedAt: time,
  favorited: boolean,
  favoritesCount: integer,
  author: profile,
})

const answer = (properties: Properties, status = 200): object => ({
  [status]: object(properties),
  422: object({ errors: object({ body: list(string) }) }),
})
const user = object({ email: string, token: string, username: string, bio: string, image: string })

/** Only what these name is sent, which keeps ids and password hashes in the server. */
export const responses = {
  user: answer({ user }),
  newUser: answer({ user }, 201),
  profile: answer({ profile }),
  article: answer({ article }),
  newArticle: answer({ article }, 201),
  articles: answer({ articles: list(article), articlesCount: integer }),
  comment: answer({ comment }),
  comments: answer({ comments: list(comment) }),
  tags: answer({ tags: list(string) }),
}
