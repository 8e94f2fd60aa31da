import type { FullQueryable } from '@fastify-flight/core/db'
import { PROFILE_COLUMNS, toProfile, type Profile, type ProfileRow } from './profiles.js'

export interface Comment {
  id: number
  body: string
  createdAt: string
  updatedAt: string
  author: Profile
}

type CommentRow = Pick<Comment, 'id' | 'body' | 'createdAt'> & ProfileRow

const SELECT = `SELECT comments.id, body, created_at AS "createdAt", ${PROFILE_COLUMNS}
  FROM comments JOIN users ON users.id = author_id WHERE article_id = :articleId`

function toComment(row: CommentRow): Comment {
  // A comment cannot be edited, so its two times are one.
  return { id: row.id, body: row.body, createdAt: row.createdAt, updatedAt: row.createdAt, author: toProfile(row) }
}

export async function listComments(db: FullQueryable, viewer: number, articleId: number): Promise<Comment[]> {
  const rows = await db.fetchAll<CommentRow>(`${SELECT} ORDER BY comments.id`, { viewer, articleId })
  return rows.map(toComment)
}

export async function findComment(
  db: FullQueryable,
  viewer: number,
  articleId: number,
  id: number,
): Promise<Comment | undefined> {
  const row = await db.fetchRow<CommentRow>(`${SELECT} AND comments.id = :id`, { viewer, articleId, id })
  return row && toComment(row)
}

/** Gives the new comment's id. */
export async function createComment(
  db: FullQueryable,
  author: number,
  articleId: number,
  body: string,
): Promise<number> {
  const row = { author_id: author, article_id: articleId, body, created_at: new Date().toISOString() }
  const { lastInsertId } = await db.insert('comments', row, { returning: 'id' })
  return Number(lastInsertId)
}

export async function deleteComment(db: FullQueryable, id: number): Promise<void> {
  await db.delete('comments', 'id = ?', [id])
}
