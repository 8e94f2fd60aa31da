export const MAX_TITLE_LENGTH = 120
export const MAX_BODY_LENGTH = 20_000
export const MAX_IMAGE_SIZE = 5 * 2 ** 20
/** What the server reads of a file. It is more than it keeps, so that a large photo gets the form back with an error. */
export const MAX_UPLOAD_SIZE = 50 * 2 ** 20
export const MIN_PASSWORD_LENGTH = 8
export const PAGE_SIZE = 20

export const OVERALL_RATE = { max: 1000, timeWindow: '1 minute' }

/** For routes that hash a password. They are slow by design, and where passwords would be guessed. */
export const PASSWORD_RATE = { max: 30, timeWindow: '1 minute', skipOnError: false }
