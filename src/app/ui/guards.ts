// Who may talk to the server. It can move a printer, so any other page in the user's browser must be kept out.
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { hostname, networkInterfaces } from 'node:os';
import { HttpError } from './http-error.js';

const LOOPBACK_NAMES = ['localhost', '127.0.0.1', '[::1]'];

export const asUrlHost = (address: string): string => (address.includes(':') ? `[${address}]` : address);

export const isWildcard = (host: string): boolean => host === '0.0.0.0' || host === '::';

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
