import type { Queryable } from '@fastify-flight/core/db'

export interface Profile {
  id: number
  username: string
  bio: string
  image: string
  following: boolean
}

export interface ProfileRow {
  userId: number
  username: string
  bio: string
  image: string
  following: number
}

/** For a query that joins `users` and binds `:viewer`. A count reads alike on both databases; a boolean does not. */
export const PROFILE_COLUMNS = `users.id AS "userId", users.username, users.bio, users.image,
  (SELECT COUNT(*) FROM follows WHERE follower_id = :viewer AND followed_id = users.id) AS following`

export function toProfile({ userId, username, bio, image, following }: ProfileRow): Profile {
  return { id: userId, username, bio, image, following: following > 0 }
}

export async function findProfile(db: Queryable, viewer: number, username: string): Promise<Profile | undefined> {
  const row = await db.fetchRow<ProfileRow>(`SELECT ${PROFILE_COLUMNS} FROM users WHERE username = :username`, {
    viewer,
    username,
  })
  return row && toProfile(row)
}

export async function setFollowing(
  db: Queryable,
  follower: number,
  followed: number,
  following: boolean,
): Promise<void> {
  await db.runQuery(
    following
      ? 'INSERT INTO follows (follower_id, followed_id) VALUES (?, ?) ON CONFLICT DO NOTHING'
      : 'DELETE FROM follows WHERE follower_id = ? AND followed_id = ?',
    [follower, followed],
  )
}
