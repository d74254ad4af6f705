// The errors that the stand-in answers with.

/** Throws an error for the client; the default status is that of a G-code error. */
export function refuse(message, status = 400) {
  throw Object.assign(new Error(message), { status });
}
