import type { Context } from '@fastify-flight/core'
import type { ArticleFilter, NewArticle } from './store/articles.js'

interface Account {
  email: string
  username: string
  password: string
  bio: string
  image: string
}

/** The type of what each request schema lets through. */
interface Bodies {
  login: { user: Pick<Account, 'email' | 'password'> }
  newUser: { user: Pick<Account, 'email' | 'username' | 'password'> }
  userChanges: { user: Partial<Account> }
  newArticle: { article: NewArticle }
  articleChanges: { article: Partial<NewArticle> }
  newComment: { comment: { body: string } }
}

// The route's schema has checked these values, which TypeScript cannot see.
export const bodyOf = <Name extends keyof Bodies>(ctx: Context): Bodies[Name] => ctx.req.body as Bodies[Name]
export const filterOf = (ctx: Context): ArticleFilter => ctx.req.query as ArticleFilter
