import { BadValue } from './errors.js'

interface Values {
  get(key: string): unknown
  set(key: string, value: unknown): unknown
  has(key: string): boolean
  getAll(): Record<string, unknown>
}

function isKey(target: Values, name: string | symbol): name is string {
  // `await` asks every object for `then`, which must not count as a use of the session.
  return typeof name === 'string' && !(name in target) && name !== 'then'
}

function write(target: Values, name: string, value: unknown): true {
  if (!isKey(target, name))
    throw new BadValue(name, "as a property, that name belongs to one of the session's methods. Use set() and get()")
  target.set(name, value)
  return true
}

/** Shows a session's values as its properties, as express-session does. A method's name stays the method's. */
export const PROPERTY_TRAPS: ProxyHandler<Values> = {
  get: (target, name) => (isKey(target, name) ? target.get(name) : Reflect.get(target, name)),
  has: (target, name) => (isKey(target, name) ? target.has(name) : name in target),
  set: (target, name, value) =>
    typeof name === 'string' ? write(target, name, value) : Reflect.set(target, name, value),
  deleteProperty: (target, name) =>
    typeof name === 'string' ? write(target, name, undefined) : Reflect.deleteProperty(target, name),
  defineProperty(target, name, descriptor) {
    if (typeof name !== 'string') return Reflect.defineProperty(target, name, descriptor)
    return 'value' in descriptor && descriptor.configurable !== false && write(target, name, descriptor.value)
  },
  ownKeys: (target) => [...Object.keys(target.getAll()), ...Reflect.ownKeys(target)],
  getOwnPropertyDescriptor(target, name) {
    if (typeof name !== 'string') return Reflect.getOwnPropertyDescriptor(target, name)
    const value = target.get(name)
    return value === undefined ? undefined : { value, writable: true, enumerable: true, configurable: true }
  },
  preventExtensions: () => false,
}
