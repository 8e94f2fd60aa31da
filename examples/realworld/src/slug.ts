import { randomBytes } from 'node:crypto'

/** The random end keeps equal titles apart, and keeps the title "Feed" off `/articles/feed`. */
export function slugFor(title: string): string {
  const words =
    title
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .toLowerCase()
      .match(/[a-z0-9]{1,20}/g) ?? []
  return [...words.slice(0, 10), randomBytes(5).toString('hex')].join('-')
}
