import { IMAGE_TYPES } from '../data/images.js'
import * as limits from '../limits.js'
import { takeFlash } from './visitor.js'

const EXCERPT_LENGTH = 200
/** How far an excerpt may fall short to end between two words. Chinese, Japanese and Thai put no spaces there. */
const LAST_WORD = /\s+\S{0,30}$/
const CHARACTERS = new Intl.Segmenter('en', { granularity: 'grapheme' })
const DAY = new Intl.DateTimeFormat('en-GB', { dateStyle: 'long', timeZone: 'UTC' })
const MONTH = new Intl.DateTimeFormat('en-GB', { month: 'long', year: 'numeric', timeZone: 'UTC' })

export function formatMonth(year: string, month: string): string {
  return MONTH.format(new Date(`${year}-${month}`))
}

function formatDate(time: string): string {
  return DAY.format(new Date(time))
}

function paragraphs(text: string): string[] {
  return text.split(/\n{2,}/)
}

function excerpt(text: string): string {
  const [first = ''] = paragraphs(text)
  if (first.length <= EXCERPT_LENGTH) return first
  // What a reader sees as one character, such as a flag or a letter with its accents, may be many in a string.
  const end = CHARACTERS.segment(first).containing(EXCERPT_LENGTH)!.index
  return `${first.slice(0, end).replace(LAST_WORD, '')}…`
}

/** What every template can use. */
export const helpers = { excerpt, formatDate, formatMonth, paragraphs, takeFlash, limits, IMAGE_TYPES }
