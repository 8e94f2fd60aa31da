import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto'

/** scrypt's N, r and p. They are stored with each hash, so raising them leaves older hashes valid. */
const COST = [2 ** 15, 8, 3]

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16)
  const key = await derive(password, salt, COST)
  return ['scrypt', ...COST, salt.toString('base64url'), key.toString('base64url')].join('$')
}

/** With no hash it still does the work, so that the time taken does not tell which accounts exist. */
export async function verifyPassword(password: string, hash: string | undefined): Promise<boolean> {
  if (hash === undefined) return hashPassword(password).then(() => false)
  const [, N, r, p, salt = '', key = ''] = hash.split('$')
  return timingSafeEqual(
    await derive(password, Buffer.from(salt, 'base64url'), [N, r, p].map(Number)),
    Buffer.from(key, 'base64url'),
  )
}

function derive(password: string, salt: Buffer, [N, r, p]: number[]): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    // Keyboards compose an accented letter in different ways.
    scrypt(password.normalize('NFKC'), salt, 32, { N, r, p, maxmem: 2 ** 28 }, (error, key) =>
      error ? reject(error) : resolve(key),
    )
  })
}
