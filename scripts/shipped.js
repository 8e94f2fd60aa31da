import { workspaces } from './workspaces.js'

/** The folders of the packages that can be installed one by one. */
export const packages = workspaces.filter((folder) => folder.startsWith('packages/'))

/** The folders whose compiled code is in the root package. */
export const shipped = [...packages, 'cli']
