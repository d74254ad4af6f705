// A request that the server refuses.
import { UnringError } from '../../core/errors.js';

export class HttpError extends UnringError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}
