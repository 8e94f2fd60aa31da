import type { FullQueryable } from '@fastify-flight/core/db'

// Sorted here, because the two databases order text differently.
const alphabet = new Intl.Collator('en')

/** The tags of each of these articles, in one query. */
export async function tagsByArticle(db: FullQueryable, ids: number[]): Promise<Map<number, string[]>> {
  const rows = await db.fetchAll<{ id: number; name: string }>(
    'SELECT article_id AS id, name FROM tags WHERE article_id IN (?)',
    [ids],
  )
  const tags = new Map<number, string[]>(ids.map((id) => [id, []]))
  for (const { id, name } of rows.sort((a, b) => alphabet.compare(a.name, b.name))) tags.get(id)?.push(name)
  return tags
}

export async function replaceTags(tx: FullQueryable, articleId: number, names: string[]): Promise<void> {
  await tx.delete('tags', 'article_id = ?', [articleId])
  const rows = [...new Set(names)].map((name) => ({ article_id: articleId, name }))
  await tx.insert('tags', rows)
}

/** Every tag, the most used first. */
export async function listTags(db: FullQueryable): Promise<string[]> {
  const uses = await db.fetchPairs<string, number>('SELECT name, COUNT(*) FROM tags GROUP BY name')
  return [...uses].sort(([a, aUses], [b, bUses]) => bUses - aUses || alphabet.compare(a, b)).map(([name]) => name)
}
