export { knownEntries } from './base/settings.js'
