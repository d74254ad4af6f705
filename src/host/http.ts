// Moonraker's HTTP API. Nothing is retried, and no redirect is followed, since it would carry the key away.
import dns from 'node:dns';
import { type IncomingHttpHeaders, type IncomingMessage, request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import type { LookupFunction } from 'node:net';
import { Readable } from 'node:stream';
import { z } from 'zod';
import { UnringError } from '../core/errors.js';
import { type Printer, REPLY_TIMEOUT_MS } from './printer.js';

export const MAX_REPLY_BYTES = 32 * 2 ** 20;
const PING_MS = 2500;
const MAX_UNANSWERED_PINGS = 6;

interface HttpOptions {
  headers?: Record<string, string | number>;
  /** Makes the request a POST. */
  body?: AsyncIterable<Uint8Array>;
  /** The longest silence to accept. */
  timeoutMs?: number;
  /** Gives the request up, with its reason as the error. */
  signal?: AbortSignal;
}

const errorReply = z.object({ error: z.object({ message: z.string() }) });

/** Node 18 tries only a name's first address. For localhost that is often ::1, but Moonraker listens on IPv4. */
export const lookUpIpv4First: LookupFunction = (host, options, callback) =>
  dns.lookup(host, { ...options, all: true }, (error, found = []) => {
    const addresses = [...found].sort((a, b) => a.family - b.family);
    if (error || options.all) callback(error, addresses);
    else callback(null, addresses[0].address, addresses[0].family);
  });

/** Calls `ping` every few seconds, and `giveUp` once nothing has been `heard` for about 15 s. */
export function watchSilence(ping: () => void, giveUp: () => void): { heard(): void; stop(): void } {
  let unanswered = 0;
  // Counting pings, not seconds, keeps a stall of our own from looking like the printer's.
  const timer = setInterval(() => (unanswered++ < MAX_UNANSWERED_PINGS ? ping() : giveUp()), PING_MS);
  return { heard: () => void (unanswered = 0), stop: () => clearInterval(timer) };
}

/** Resolves with the body of a successful reply, to be read as it arrives. */
export async function requestStream(
  printer: Printer,
  path: string,
  options: HttpOptions = {},
): Promise<{ headers: IncomingHttpHeaders; chunks: AsyncIterable<Buffer> }> {
  const response = await send(printer, path, options);
  const chunks = readBody(printer, response);
  const status = response.statusCode ?? 0;
  if (status < 300) return { headers: response.headers, chunks };
  const reply = errorReply.safeParse(await readJson(printer, chunks));
  if (!reply.success && status === 404) throw printer.notMoonraker(status);
  throw printer.refusal(status, reply.data?.error.message ?? `HTTP error ${status}`);
}

/** Resolves with a successful reply, which must have the given shape. */
export async function requestJson<T>(
  printer: Printer,
  path: string,
  shape: z.ZodType<T>,
  options?: HttpOptions,
): Promise<T> {
  const { chunks } = await requestStream(printer, path, options);
  const reply = shape.safeParse(await readJson(printer, chunks));
  if (!reply.success) throw printer.notMoonraker();
  return reply.data;
}

function send(printer: Printer, path: string, options: HttpOptions): Promise<IncomingMessage> {
  const { body, signal, timeoutMs = REPLY_TIMEOUT_MS } = options;
  return new Promise((resolve, reject) => {
    const request = (printer.address.startsWith('https') ? httpsRequest : httpRequest)(
      printer.address + path,
      {
        method: body ? 'POST' : 'GET',
        headers: { ...printer.headers, ...options.headers },
        timeout: timeoutMs,
        agent: false,
        signal,
        lookup: lookUpIpv4First,
      },
    );
    let reply: IncomingMessage | undefined;
    request.on('socket', (socket) =>
      socket.on('timeout', () => {
        // With data still unread, the silence is our own.
        if (reply?.readableLength) socket.setTimeout(timeoutMs);
        else request.destroy(Object.assign(new Error(), { code: 'ETIMEDOUT' }));
      }),
    );
    request.on('error', (error) => {
      if (signal?.aborted) reject(signal.reason);
      else reject(error instanceof UnringError ? error : printer.unreachable(error));
    });
    request.on('response', (response) => resolve((reply = response)));
    if (!body) return void request.end();
    const source = Readable.from(body).on('error', (error) => request.destroy(error));
    source.pipe(request).on('close', () => source.destroy());
  });
}

async function* readBody(printer: Printer, response: IncomingMessage): AsyncGenerator<Buffer> {
  try {
    yield* response;
  } catch (error) {
    throw printer.unreachable(error as Error);
  }
}

export async function readWhole(printer: Printer, chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    if ((size += chunk.length) > MAX_REPLY_BYTES) throw printer.notMoonraker();
    parts.push(chunk);
  }
  return Buffer.concat(parts);
}

async function readJson(printer: Printer, chunks: AsyncIterable<Buffer>): Promise<unknown> {
  return parseJson(String(await readWhole(printer, chunks)));
}

/** Gives undefined for text that is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
