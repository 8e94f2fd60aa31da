import { z } from 'zod'

export const params = z.object({ id: z.coerce.number().int().min(1).max(1_000_000) })
export const paging = z.object({ after: z.coerce.number().int().min(0).max(1_000_000).default(0) })
export const change = z.object({
  title: z.string().min(1).max(200),
  price: z.number().int().min(0).max(1_000_000),
  done: z.boolean(),
})

export const item = z.object({ id: z.number(), title: z.string(), price: z.number(), done: z.boolean() })
export const items = z.array(item)
export const status = z.object({ id: z.number(), done: z.boolean() })
