/** The posted title, if it is fit to be stored. */
export function titleIn(form: unknown): string | undefined {
  const title = (form as { title?: unknown } | undefined)?.title
  return typeof title === 'string' && title.length > 0 && title.length <= 200 ? title : undefined
}

/** The number in a field of the form. */
export function numberIn(form: unknown, field: 'user' | 'id'): number {
  return Number((form as Record<string, unknown> | undefined)?.[field]) || 0
}
