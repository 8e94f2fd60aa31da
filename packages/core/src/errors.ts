export { badArgument } from './base/errors.js'
