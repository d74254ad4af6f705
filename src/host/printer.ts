// Where a printer's Moonraker is, the key that opens it, and the wording of its failures.
import { UnringError, UsageError } from '../core/errors.js';

export const API_KEY_VARIABLE = 'MOONRAKER_API_KEY';

/** How long a call that does no work may go unanswered. */
export const REPLY_TIMEOUT_MS = 20_000;

export const MAX_QUOTE_LENGTH = 400;

/** What a proxy answers while it cannot reach Moonraker. */
const PROXY_FAULTS = [502, 504];

const NETWORK_FAULTS: [RegExp, string][] = [
  [/^ECONNREFUSED/, 'the connection was refused. Check the port and that Moonraker is running'],
  [/^(ENOTFOUND|EAI_)/, 'no such host. Check the address'],
  [/^(ETIMEDOUT|E(HOST|NET)(UNREACH|DOWN))/, 'no answer. Check the address and the network'],
  [/^(ECONNRESET|EPIPE)/, 'the connection broke. Check the network and that Moonraker is running'],
  [/^(EPROTO|ERR_SSL)/, 'it does not speak HTTPS. Try http://'],
  [/^HPE_/, 'it does not speak HTTP. Check the port, or try https://'],
  [/ALTNAME/, 'its certificate is for another name. Use that name in the address'],
  [/EXPIRED/, 'its certificate has expired. Renew it'],
  [/CERT|SIGNATURE/, 'its certificate is not trusted. Name the certificate file in NODE_EXTRA_CA_CERTS'],
];

/** A failure of the printer or of the way to it. The message is one line that names its address. */
export class PrinterError extends UnringError {
  override name = 'PrinterError';

  constructor(
    address: string,
    /** The message without the address. */
    readonly reason: string,
    /** The HTTP status that stands for it, if the printer answered: 400 is a G-code error. */
    readonly status?: number,
  ) {
    super(`Printer ${address}: ${reason}`);
  }
}

/** Whether the way to the printer failed, so that a request may or may not have arrived. */
export const isOutOfReach = (error: unknown): error is PrinterError =>
  error instanceof PrinterError && (error.status === undefined || PROXY_FAULTS.includes(error.status));

export class Printer {
  /** The address with its path prefix, for messages. */
  readonly address: string;
  // Private at run time too, so that logging or serialising a Printer cannot show it.
  readonly #apiKey: string | undefined;

  /** `address` is a URL such as https://host/prefix, or a bare host with or without a port. */
  constructor(address: string, apiKey?: string) {
    this.#apiKey = apiKey?.trim() || undefined;
    if (this.#apiKey && !/^[!-~]+$/.test(this.#apiKey))
      throw new UsageError('The API key holds a space or a character that no key has. Copy it again.');
    this.address = parseAddress(address.trim());
  }

  get isLocal(): boolean {
    return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(new URL(this.address).hostname);
  }

  /** Opens a sentence about it. The address says which printer will move, unless it is this computer's. */
  get subject(): string {
    return this.isLocal ? 'The printer' : this.address;
  }

  get headers(): Record<string, string> {
    return this.#apiKey ? { 'X-Api-Key': this.#apiKey } : {};
  }

  /** Makes text from the printer fit to show: one short line, with no control characters and no key. */
  quote(text: string): string {
    const hidden = this.#apiKey ? text.replaceAll(this.#apiKey, '<key>') : text;
    // Klipper ends many a sentence with a line break alone.
    const sentences = hidden.replace(/([^\s.:,])\n+(?=[A-Z][a-z])/g, '$1. ');
    const line = sentences.replace(/[\s\p{Cc}]+/gu, ' ').trim();
    return line.length > MAX_QUOTE_LENGTH ? `${line.slice(0, MAX_QUOTE_LENGTH)}...` : line;
  }

  error(reason: string, status?: number): PrinterError {
    return new PrinterError(this.address, reason, status);
  }

  /** Explains an error that the printer sent. */
  refusal(status: number, message: string): PrinterError {
    if (status === 401) {
      const cause = this.#apiKey ? 'the API key was refused' : 'an API key is needed';
      return this.error(`${cause}. Put Moonraker's key in ${API_KEY_VARIABLE}.`, status);
    }
    if (status === 503 && message.startsWith('Klippy'))
      return this.error('Klipper has stopped or is restarting. Wait until it is ready.', status);
    if (status >= 300 && status < 400)
      return this.error('it redirects elsewhere. Give the final address, perhaps with https://.', status);
    if (PROXY_FAULTS.includes(status))
      return this.error('its proxy cannot reach Moonraker. Check that Moonraker is running.', status);
    return this.error(this.quote(message).replace(/\.?$/, '.'), status);
  }

  /** Explains an error of the network. */
  unreachable(error: NodeJS.ErrnoException): PrinterError {
    const known = NETWORK_FAULTS.find(([pattern]) => pattern.test(error.code ?? ''));
    return this.error(`${known?.[1] ?? `${this.quote(error.message)}. Check the address and the network`}.`);
  }

  /** The error for an answer that no Moonraker would give. */
  notMoonraker(status?: number): PrinterError {
    return this.error("the answer is not Moonraker's. Check the port (usually 7125) and the path.", status);
  }
}

// The address is never repeated in these errors, since a wrong one may hold a secret.
function parseAddress(text: string): string {
  const full = text.includes('://') ? text.replace(/^ws/i, 'http') : `http://${text}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (!url || !/^https?:$/.test(url.protocol))
    throw new UsageError("The printer's address is not valid. Give one like http://printer.local:7125.");
  if (url.username || url.password || url.search)
    throw new UsageError(
      `The printer's address may hold no login or query. Put a key in ${API_KEY_VARIABLE}.`,
    );
  return url.origin + url.pathname.replace(/(\/websocket)?\/*$/, '');
}
