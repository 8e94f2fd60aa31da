import { IMAGE_TYPES } from '../data/images.js'
import * as limits from '../limits.js'
import { takeFlash } from './visitor.js'

const EXCERPT_LENGTH = 200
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
  return first.length <= EXCERPT_LENGTH ? first : `${first.slice(0, EXCERPT_LENGTH).replace(/\s+\S*$/, '')}…`
}

/** What every template can use. */
export const helpers = { excerpt, formatDate, formatMonth, paragraphs, takeFlash, limits, IMAGE_TYPES }
