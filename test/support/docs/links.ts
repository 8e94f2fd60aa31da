import { existsSync, readFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { parsePage } from './markdown.js'

const LINK = /\]\(([^)\s]+)[^)]*\)|^\[[^\]^]+\]: +(\S+)|\b(?:href|src)="([^"]+)"/gm
const ABSOLUTE_URL = /^([a-z][a-z+.-]*:|\/\/)/i

function proseOf(file: string): string {
  return parsePage(readFileSync(file, 'utf8')).prose
}

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(file: string): Set<string> {
  const anchors = new Set<string>()
  for (const [, heading = ''] of proseOf(file).matchAll(/^#{1,6} +(.+)$/gm)) {
    const slug = heading
      .trim()
      .toLowerCase()
      .replace(/\]\([^)]*\)|[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-')
    let anchor = slug
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`
    anchors.add(anchor)
  }
  return anchors
}

/** The relative links of a page that lead to no file, or to no heading in it. */
export function deadLinks(file: string): string[] {
  const text = proseOf(file).replace(/(`+).+?\1/g, '')
  return [...text.matchAll(LINK)]
    .map((match) => match[1] ?? match[2] ?? match[3] ?? '')
    .filter((link) => {
      if (ABSOLUTE_URL.test(link)) return false
      const [path, anchor] = link.split('#').map(decodeURIComponent)
      const target = path ? resolve(dirname(file), path) : file
      if (!existsSync(target)) return true
      return anchor !== undefined && target.endsWith('.md') && !anchorsOf(target).has(anchor)
    })
}
