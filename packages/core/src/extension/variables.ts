import { badArgument } from '../base/errors.js'
import { assignSetting, SETTING_VARIABLES, type Settings } from '../base/settings.js'

const CLEARED = Symbol('cleared')

/** The application's variables, or one request's, which lie over the application's and never change them. */
export class Variables {
  /** A request shares the application's until it changes one. */
  settings: Settings
  readonly #initial: Settings
  readonly #values = new Map<string, unknown>()
  #parent: Variables | undefined

  constructor(settings: Settings, parent?: Variables) {
    this.#initial = settings
    this.settings = parent === undefined ? { ...settings } : settings
    this.#parent = parent
  }

  get(key: string | undefined): unknown {
    if (key === undefined) return Object.fromEntries(this.#keys().map((name) => [name, this.get(name)]))
    const setting = SETTING_VARIABLES.get(key)
    if (setting !== undefined) return this.settings[setting]
    const value = this.#values.get(key)
    if (value === undefined && !this.#values.has(key)) return this.#parent?.get(key)
    return value === CLEARED ? undefined : value
  }

  has(key: string): boolean {
    if (SETTING_VARIABLES.has(key)) return this.get(key) !== undefined
    return this.#values.has(key) ? this.#values.get(key) !== CLEARED : (this.#parent?.has(key) ?? false)
  }

  set(key: unknown, value: unknown): void {
    if (typeof key === 'object' && key !== null) {
      for (const [name, item] of key instanceof Map ? key : Object.entries(key)) this.set(name, item)
      return
    }
    if (typeof key !== 'string') throw badArgument("A variable's name", 'a string', key)
    const setting = SETTING_VARIABLES.get(key)
    if (setting === undefined) return void this.#values.set(key, value)
    if (this.settings === this.#initial) this.settings = { ...this.#initial }
    assignSetting(this.settings, setting, value, `The variable "${key}"`)
  }

  /** A cleared setting goes back to what it started as. Clearing everything leaves the settings alone. */
  clear(key: string | undefined): void {
    if (key === undefined) {
      this.#values.clear()
      this.#parent = undefined
      return
    }
    const setting = SETTING_VARIABLES.get(key)
    if (setting !== undefined) this.set(key, this.#initial[setting])
    else if (this.#parent === undefined) this.#values.delete(key)
    else this.#values.set(key, CLEARED)
  }

  #keys(): string[] {
    const inherited = this.#parent === undefined ? SETTING_VARIABLES.keys() : this.#parent.#keys()
    return [...new Set([...inherited, ...this.#values.keys()])].filter((key) => this.has(key))
  }
}
