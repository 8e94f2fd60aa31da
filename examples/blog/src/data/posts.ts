import type { FullQueryable } from '@fastify-flight/core/db'
import { PAGE_SIZE } from '../limits.js'
import type { Image } from './images.js'

export interface Draft {
  readonly title: string
  readonly body: string
  /** Without one, a post keeps the image that it has. */
  readonly image?: Image | undefined
}

export interface Post {
  readonly id: number
  readonly title: string
  readonly body: string
  readonly authorId: number
  readonly author: string
  readonly createdAt: string
  readonly imageDigest: string | null
}

export interface Listing {
  readonly posts: Post[]
  readonly page: number
  readonly hasMore: boolean
}

export interface Month {
  readonly year: string
  readonly month: string
  readonly count: number
}

const SELECT_POSTS = `
  SELECT posts.id, title, body, author_id AS "authorId", username AS author,
    created_at AS "createdAt", digest AS "imageDigest"
  FROM posts
  JOIN users ON users.id = author_id
  LEFT JOIN images ON post_id = posts.id`

export class Posts {
  readonly #db: FullQueryable

  constructor(db: FullQueryable) {
    this.#db = db
  }

  /** The newest first. `period` is the start of a date, such as `2026` or `2026-05`. */
  async list(page: number, period = ''): Promise<Listing> {
    // One row too many tells whether there is another page, without counting them all.
    const rows = await this.#db.fetchAll<Post>(
      `${SELECT_POSTS} WHERE created_at LIKE ? ORDER BY created_at DESC, posts.id DESC LIMIT ? OFFSET ?`,
      [`${period}%`, PAGE_SIZE + 1, (page - 1) * PAGE_SIZE],
    )
    return { posts: rows.slice(0, PAGE_SIZE), page, hasMore: rows.length > PAGE_SIZE }
  }

  months(): Promise<Month[]> {
    return this.#db.fetchAll<Month>(`
      SELECT SUBSTR(created_at, 1, 4) AS year, SUBSTR(created_at, 6, 2) AS month, COUNT(*) AS count
      FROM posts GROUP BY 1, 2 ORDER BY 1 DESC, 2 DESC`)
  }

  find(id: number): Promise<Post | undefined> {
    return this.#db.fetchRow<Post>(`${SELECT_POSTS} WHERE posts.id = ?`, [id])
  }

  image(id: number): Promise<Image | undefined> {
    return this.#db.fetchRow<Image>('SELECT type, digest, bytes FROM images WHERE post_id = ?', [id])
  }

  /** Gives the new post's id. */
  create(authorId: number, { title, body, image }: Draft, date = new Date()): Promise<number> {
    return this.#db.transaction(async (tx) => {
      const row = { author_id: authorId, title, body, created_at: date.toISOString() }
      const { lastInsertId } = await tx.insert('posts', row, { returning: 'id' })
      const id = Number(lastInsertId)
      if (image) await saveImage(tx, id, image)
      return id
    })
  }

  update(id: number, { title, body, image }: Draft): Promise<void> {
    return this.#db.transaction(async (tx) => {
      const { rowCount } = await tx.update('posts', { title, body }, 'id = ?', [id])
      if (image && rowCount > 0) await saveImage(tx, id, image)
    })
  }

  async delete(id: number): Promise<void> {
    await this.#db.delete('posts', 'id = ?', [id])
  }
}

async function saveImage(tx: FullQueryable, id: number, image: Image): Promise<void> {
  await tx.runQuery(
    `INSERT INTO images (post_id, type, digest, bytes) VALUES (:id, :type, :digest, :bytes)
     ON CONFLICT (post_id) DO UPDATE SET type = excluded.type, digest = excluded.digest, bytes = excluded.bytes`,
    { id, ...image },
  )
}
