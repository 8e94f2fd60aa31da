import type { Queryable } from '@fastify-flight/core/db'

export interface User {
  id: number
  email: string
  username: string
  passwordHash: string
  bio: string
  image: string
}

const COLUMNS = 'id, email, username, password_hash AS "passwordHash", bio, image'

export function findUser(db: Queryable, id: number): Promise<User | undefined> {
  return db.fetchRow<User>(`SELECT ${COLUMNS} FROM users WHERE id = ?`, [id])
}

export function findUserByEmail(db: Queryable, email: string): Promise<User | undefined> {
  return db.fetchRow<User>(`SELECT ${COLUMNS} FROM users WHERE email = ?`, [email.toLowerCase()])
}

export function createUser(
  db: Queryable,
  user: Pick<User, 'email' | 'username' | 'passwordHash'>,
): Promise<User | undefined> {
  return db.fetchRow<User>(`INSERT INTO users (email, username, password_hash) VALUES (?, ?, ?) RETURNING ${COLUMNS}`, [
    user.email.toLowerCase(),
    user.username,
    user.passwordHash,
  ])
}

export function updateUser(
  db: Queryable,
  id: number,
  changes: { [Key in keyof User]?: User[Key] | undefined },
): Promise<User | undefined> {
  const { email, username = null, passwordHash = null, bio = null, image = null } = changes
  return db.fetchRow<User>(
    `UPDATE users SET email = COALESCE(:email, email), username = COALESCE(:username, username),
       password_hash = COALESCE(:passwordHash, password_hash), bio = COALESCE(:bio, bio), image = COALESCE(:image, image)
     WHERE id = :id RETURNING ${COLUMNS}`,
    { id, email: email?.toLowerCase() ?? null, username, passwordHash, bio, image },
  )
}
