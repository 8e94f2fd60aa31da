import type { Queryable } from '@fastify-flight/core/db'

// Sorted here, because the two databases order text differently.
const alphabet = new Intl.Collator('en')

/** The tags of each of these articles, in one query. */
export async function tagsByArticle(db: Queryable, ids: number[]): Promise<Map<number, string[]>> {
  const rows = await db.fetchAll<{ id: number; name: string }>(
    'SELECT article_id AS id, name FROM tags WHERE article_id IN (?)',
    [ids],
  )
  const tags = new Map<number, string[]>(ids.map((id) => [id, []]))
  for (const { id, name } of rows.sort((a, b) => alphabet.compare(a.name, b.name))) tags.get(id)?.push(name)
  return tags
}

export async function replaceTags(tx: Queryable, articleId: number, names: string[]): Promise<void> {
  await tx.runQuery('DELETE FROM tags WHERE article_id = ?', [articleId])
  for (const name of new Set(names))
    await tx.runQuery('INSERT INTO tags (article_id, name) VALUES (?, ?)', [articleId, name])
}

/** Every tag, the most used first. */
export async function listTags(db: Queryable): Promise<string[]> {
  const rows = await db.fetchAll<{ name: string; uses: number }>(
    'SELECT name, COUNT(*) AS uses FROM tags GROUP BY name',
  )
  return rows.sort((a, b) => b.uses - a.uses || alphabet.compare(a.name, b.name)).map(({ name }) => name)
}
