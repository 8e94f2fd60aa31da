/** Each has three routes that read and one that writes, which makes 200 routes. */
export const COLLECTIONS = Array.from({ length: 50 }, (_, index) => `/api/collection${index}`)
