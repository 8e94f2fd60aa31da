// All that this folder takes from the rest of the core, so that a wrong argument has the same error everywhere.
export { badArgument } from '../base/errors.js'
export { knownEntries } from '../base/settings.js'
