import type { Data } from './engines/engine.js'

const NOTHING: object = {}
/** The prototype of merged data that has getters. It marks them, so that the next merge keeps those too. */
const WITH_GETTERS: object = {}

/** A new object with the properties of all, the later ones winning. A class's getters and methods count too. */
export function merge(first: object, second: object | undefined, third?: object): Data {
  if (!isPlain(first) || !isPlain(second) || !isPlain(third)) return mergeInstances([first, second, third])
  // On Node.js 20, a literal that begins by spreading an object with properties gets a new hidden class for each one
  // that it adds, which takes about 2 µs a time.
  return { ...NOTHING, ...first, ...second, ...third }
}

export function without(data: Data, names: readonly string[]): Data {
  const copy: Record<string, unknown> = merge(data, undefined)
  for (const name of names) delete copy[name]
  return copy
}

function isPlain(source: unknown): boolean {
  if (typeof source !== 'object' || source === null) return true
  const prototype: unknown = Object.getPrototypeOf(source)
  return prototype === Object.prototype || prototype === null
}

function mergeInstances(sources: readonly (object | undefined)[]): Data {
  const merged = Object.create(WITH_GETTERS) as Data
  for (const source of sources) {
    if (source === undefined || source === null) continue
    if (!isPlain(source)) for (const name of namesOf(source)) defineGetter(merged, name, source)
    const own: Record<PropertyKey, unknown> = { ...source }
    for (const name of Reflect.ownKeys(own)) defineValue(merged, name, own[name])
  }
  return merged
}

/** The names of an instance's properties, those of its classes included. */
function* namesOf(instance: object): Generator<string> {
  for (let holder = instance; holder !== null; holder = Object.getPrototypeOf(holder) as object)
    for (const name of Object.getOwnPropertyNames(holder)) if (!(name in Object.prototype)) yield name
}

/** It runs only if a template reads it, and on the instance itself, which alone has its private fields. */
function defineGetter(merged: object, name: string, instance: object): void {
  Object.defineProperty(merged, name, {
    get(): unknown {
      const value: unknown = Reflect.get(instance, name)
      return typeof value === 'function' ? value.bind(instance) : value
    },
    set(value: unknown) {
      defineValue(merged, name, value)
    },
    enumerable: false,
    configurable: true,
  })
}

function defineValue(merged: object, name: PropertyKey, value: unknown): void {
  Object.defineProperty(merged, name, { value, writable: true, enumerable: true, configurable: true })
}
