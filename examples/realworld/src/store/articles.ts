import type { Database, FullQueryable, Value } from '@fastify-flight/core/db'
import { slugFor } from '../slug.js'
import { PROFILE_COLUMNS, toProfile, type Profile, type ProfileRow } from './profiles.js'
import { replaceTags, tagsByArticle } from './tags.js'

export interface NewArticle {
  title: string
  description: string
  body: string
  tagList?: string[]
}

export interface Article extends Required<NewArticle> {
  id: number
  slug: string
  createdAt: string
  updatedAt: string
  favorited: boolean
  favoritesCount: number
  author: Profile
}

export interface ArticleFilter {
  limit: number
  offset: number
  tag?: string
  author?: string
  favorited?: string
  followedBy?: number
}

type ArticleRow = Omit<Article, 'tagList' | 'favorited' | 'author'> & ProfileRow & { favorited: number }

const MAX_PAGE_SIZE = 1000
const FROM = 'FROM articles JOIN users ON users.id = articles.author_id'
const CONDITIONS = [
  ['tag', 'articles.id IN (SELECT article_id FROM tags WHERE name = :tag)'],
  ['author', 'users.username = :author'],
  [
    'favorited',
    'articles.id IN (SELECT article_id FROM favorites JOIN users fan ON fan.id = user_id WHERE fan.username = :favorited)',
  ],
  ['followedBy', 'users.id IN (SELECT followed_id FROM follows WHERE follower_id = :followedBy)'],
] as const

/** Two queries, however many articles match. */
async function select(
  db: FullQueryable,
  viewer: number,
  clauses: string,
  values: Record<string, Value>,
): Promise<Article[]> {
  const rows = await db.fetchAll<ArticleRow>(
    `SELECT articles.id, slug, title, description, body, created_at AS "createdAt", updated_at AS "updatedAt",
       (SELECT COUNT(*) FROM favorites WHERE article_id = articles.id) AS "favoritesCount",
       (SELECT COUNT(*) FROM favorites WHERE article_id = articles.id AND user_id = :viewer) AS favorited,
       ${PROFILE_COLUMNS}
     ${FROM} ${clauses}`,
    { ...values, viewer },
  )
  const tags = await tagsByArticle(
    db,
    rows.map(({ id }) => id),
  )
  return rows.map((row) => ({
    ...row,
    tagList: tags.get(row.id) ?? [],
    favorited: row.favorited > 0,
    author: toProfile(row),
  }))
}

export async function findArticle(db: FullQueryable, viewer: number, slug: string): Promise<Article | undefined> {
  const [article] = await select(db, viewer, 'WHERE slug = :slug', { slug })
  return article
}

/** A page of the newest articles that match, and the number on all pages. */
export async function listArticles(
  db: FullQueryable,
  viewer: number,
  filter: ArticleFilter,
): Promise<{ articles: Article[]; articlesCount: number }> {
  const conditions = ['TRUE']
  const values: Record<string, Value> = {}
  for (const [name, condition] of CONDITIONS) {
    const value = filter[name]
    if (value === undefined) continue
    conditions.push(condition)
    values[name] = value
  }
  const where = `WHERE ${conditions.join(' AND ')}`
  const page = { limit: Math.min(filter.limit, MAX_PAGE_SIZE), offset: filter.offset }
  return {
    articles: await select(db, viewer, `${where} ORDER BY articles.id DESC LIMIT :limit OFFSET :offset`, {
      ...values,
      ...page,
    }),
    articlesCount: (await db.fetchField<number>(`SELECT COUNT(*) ${FROM} ${where}`, values)) ?? 0,
  }
}

/** Gives the new article's slug. */
export function createArticle(
  db: Database,
  author: number,
  { title, description, body, tagList = [] }: NewArticle,
): Promise<string> {
  const slug = slugFor(title)
  return db.transaction(async (tx) => {
    const now = new Date().toISOString()
    const row = { author_id: author, slug, title, description, body, created_at: now, updated_at: now }
    const { lastInsertId } = await tx.insert('articles', row, { returning: 'id' })
    await replaceTags(tx, Number(lastInsertId), tagList)
    return slug
  })
}

/** Gives the article's slug, which changes with its title. */
export function updateArticle(db: Database, article: Article, changes: Partial<NewArticle>): Promise<string> {
  const { title = null, description = null, body = null, tagList } = changes
  const slug = title === null || title === article.title ? null : slugFor(title)
  return db.transaction(async (tx) => {
    await tx.runQuery(
      `UPDATE articles SET slug = COALESCE(:slug, slug), title = COALESCE(:title, title),
         description = COALESCE(:description, description), body = COALESCE(:body, body), updated_at = :now
       WHERE id = :id`,
      { id: article.id, slug, title, description, body, now: new Date().toISOString() },
    )
    if (tagList) await replaceTags(tx, article.id, tagList)
    return slug ?? article.slug
  })
}

export async function deleteArticle(db: FullQueryable, id: number): Promise<void> {
  await db.delete('articles', 'id = ?', [id])
}

export async function setFavorite(
  db: FullQueryable,
  userId: number,
  articleId: number,
  favorite: boolean,
): Promise<void> {
  await db.runQuery(
    favorite
      ? 'INSERT INTO favorites (user_id, article_id) VALUES (?, ?) ON CONFLICT DO NOTHING'
      : 'DELETE FROM favorites WHERE user_id = ? AND article_id = ?',
    [userId, articleId],
  )
}
