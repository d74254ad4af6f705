// The errors that are shown to the user as one line, with no stack trace.

/** Something the user can put right. The message names the cause and the remedy. */
export class UnringError extends Error {
  override name = 'UnringError';
}

/** The command line itself is wrong. */
export class UsageError extends UnringError {
  override name = 'UsageError';
}

/** The message with which work ends when its owner says no, or stops it. */
export const STOPPED = 'Stopped, as you asked.';

export const describeFailure = (error: unknown): string =>
  error instanceof UnringError ? error.message : `Internal error: ${error}`;
