// Serves the web page.
import { randomBytes, createHash, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { type ServerResponse, createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';
import { UnringError, describeFailure } from '../../core/errors.js';
import { HttpError } from './http-error.js';
import { route } from './routes.js';
import { Session, type SessionOptions } from './session.js';

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  // The token is in the address.
  'Referrer-Policy': 'same-origin',
  'Cache-Control': 'no-store',
  'X-Content-Type-Options': 'nosniff',
  'Cross-Origin-Resource-Policy': 'same-origin',
};

const LISTEN_FAULTS: Record<string, string> = {
  EADDRINUSE: 'the port is in use. Choose another with --port',
  EACCES: 'the port is not allowed. Choose one above 1023 with --port',
};

export interface ServerOptions extends SessionOptions {
  host: string;
  /** 0 takes any free one. */
  port: number;
}

export interface PageServer {
  /** The page's addresses, with the token, the surest first. */
  urls: string[];
  /** Stops any task, and resolves when the printer has been put back. */
  close(): Promise<void>;
}

function refuse(response: ServerResponse, error: unknown): void {
  if (response.headersSent) return void response.destroy();
  const status = error instanceof HttpError ? error.status : error instanceof UnringError ? 422 : 500;
  // Closing spares us the rest of a body that we will not read.
  response.writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8', Connection: 'close' });
  response.end(describeFailure(error));
}

export async function startServer({ host, port, ...options }: ServerOptions): Promise<PageServer> {
  const token = randomBytes(16).toString('hex');
  const session = new Session(options).setMaxListeners(0);
  // A large file may take longer to arrive than Node's usual five minutes.
  const server = createServer({ requestTimeout: 0 }, async (request, response) => {
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    try {
      const rest = admit(request, token, ownNames(host));
      if (rest.startsWith('/')) await route(session, rest, request, response);
      else response.writeHead(302, { Location: `/${token}/` }).end();
    } catch (error) {
      refuse(response, error);
    }
  });
  const close = async (): Promise<void> => {
    server.close();
    server.closeAllConnections();
    await session.close();
  };
  await once(server.listen(port, host), 'listening').catch(async ({ code = '' }: NodeJS.ErrnoException) => {
    await close();
    const fault = LISTEN_FAULTS[code] ?? 'this computer has no such address. Check --host';
    throw new UnringError(`Cannot serve the page on ${asUrlHost(host)}:${port}: ${fault}.`);
  });

  const addresses = ownNames(host).filter((name) => /^(?!127\.)[\d.]+$/.test(name));
  const names = isWildcard(host) ? ['127.0.0.1', ...addresses, `${hostname()}.local`] : [asUrlHost(host)];
  const urls = names.map((name) => `http://${name}:${(server.address() as AddressInfo).port}/${token}/`);
  return { urls, close };
}

// Who may talk to the server. It can move a printer, so any other page in the user's browser must be kept out.

const LOOPBACK_NAMES = ['localhost', '127.0.0.1', '[::1]'];

const asUrlHost = (address: string): string => (address.includes(':') ? `[${address}]` : address);

const isWildcard = (host: string): boolean => host === '0.0.0.0' || host === '::';

/** The names under which a server bound to `host` is rightly reached. */
export function ownNames(host: string): string[] {
  const addresses = Object.values(isWildcard(host) ? networkInterfaces() : {}).flatMap((list) => list ?? []);
  const machine = isWildcard(host) ? [hostname(), `${hostname()}.local`] : [asUrlHost(host)];
  return [...LOOPBACK_NAMES, ...machine, ...addresses.map(({ address }) => asUrlHost(address))].map((name) =>
    name.toLowerCase(),
  );
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Returns what the path holds after the token, which is its first part. */
export function admit(
  { headers, url = '' }: Pick<IncomingMessage, 'headers' | 'url'>,
  token: string,
  names: readonly string[],
): string {
  const { host = '', origin } = headers;
  // A foreign name that resolves to this computer would make its pages our own. A tunnel may change the port.
  if (!names.includes(host.toLowerCase().replace(/:\d+$/, '')))
    throw new HttpError(403, 'This is not an address of Unring. Open the one that "unring ui" printed.');
  if (origin !== undefined && origin !== `http://${host}`)
    throw new HttpError(403, 'Unring answers only its own page.');
  const [, given = '', rest] = /^\/([^/?]*)(.*)$/.exec(url) ?? [];
  if (!timingSafeEqual(digest(given), digest(token)))
    throw new HttpError(
      401,
      'The token is missing or out of date. Open the whole address that "unring ui" printed.',
    );
  return rest;
}
