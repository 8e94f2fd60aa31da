import type { Data } from './engines/engine.js'

const NOTHING: object = {}

/**
 * A new object with the properties of all, the later ones winning. On Node.js 20, a literal that begins by spreading
 * an object with properties gets a new hidden class for each one that it adds, which takes about 2 µs a time.
 */
export function merge(first: object, second: object | undefined, third?: object): Data {
  return { ...NOTHING, ...first, ...second, ...third }
}
