// Calls and notifications on /websocket (Moonraker's API) or /klippysocket (Klipper's own).
// A socket never reconnects and never repeats a call, so motion cannot be sent twice.
import { EventEmitter } from 'node:events';
import WebSocket from 'ws';
import { z } from 'zod';
import { MAX_REPLY_BYTES, parseJson } from './http.js';
import { type Printer, type PrinterError, REPLY_TIMEOUT_MS } from './printer.js';

const PING_MS = 2500;
const MAX_UNANSWERED_PINGS = 6;
const CLOSE_GRACE_MS = 500;
const GOING_AWAY = 1001;

const incoming = z.object({
  id: z.number().nullish(),
  method: z.string().optional(),
  params: z.unknown().optional(),
  result: z.unknown().optional(),
  error: z.object({ code: z.number().default(400), message: z.string() }).optional(),
});

interface PendingCall {
  resolve(result: unknown): void;
  reject(error: PrinterError): void;
}

export class PrinterSocket {
  /** Resolves, with the reason, once the socket has closed for any reason. */
  readonly closed: Promise<PrinterError>;
  private readonly pending = new Map<number, PendingCall>();
  private readonly notifications = new EventEmitter().setMaxListeners(0);
  private lastId = 0;
  private unansweredPings = 0;
  private failure: PrinterError | undefined;

  private constructor(
    readonly printer: Printer,
    /** Whether this is /klippysocket, where methods have Klipper's names, such as gcode/script. */
    readonly isBridge: boolean,
    private readonly socket: WebSocket,
  ) {
    // Counting pings, not seconds, keeps a stall of our own from looking like the printer's.
    const pinger = setInterval(() => {
      if (this.unansweredPings++ < MAX_UNANSWERED_PINGS) socket.ping();
      else socket.terminate();
    }, PING_MS);
    socket.on('pong', () => (this.unansweredPings = 0));
    socket.on('message', (data) => this.receive(String(data)));
    this.closed = new Promise((resolve) =>
      socket.on('close', (code) => {
        clearInterval(pinger);
        const failure = (this.failure =
          isBridge && code === GOING_AWAY
            ? printer.refusal(503, 'Klippy Disconnected')
            : printer.error('the connection was lost. Check the network and that Moonraker is running.'));
        this.pending.forEach((call) => call.reject(failure));
        resolve(failure);
      }),
    );
  }

  static open(printer: Printer, path: '/websocket' | '/klippysocket'): Promise<PrinterSocket> {
    const isBridge = path === '/klippysocket';
    const socket = new WebSocket(printer.address.replace(/^http/, 'ws') + path, {
      headers: printer.headers,
      handshakeTimeout: REPLY_TIMEOUT_MS,
      maxPayload: MAX_REPLY_BYTES,
      perMessageDeflate: false,
    });
    return new Promise((resolve, reject) => {
      socket.on('open', () => resolve(new PrinterSocket(printer, isBridge, socket)));
      socket.on('error', (error) => reject(printer.unreachable(error)));
      socket.on('unexpected-response', (_, { statusCode: status = 0 }) => {
        // A web interface's proxy answers a path that it does not pass on with its own page.
        if (status !== 404 && status !== 200) reject(printer.refusal(status, `${path} gave error ${status}`));
        else if (!isBridge) reject(printer.notMoonraker(status));
        else reject(printer.error(`${path} is not passed on. Use Moonraker's own port, usually 7125.`, 404));
        socket.terminate();
      });
    });
  }

  /** Calls a method whose result must have the given shape. */
  async ask<T>(method: string, params: object, shape: z.ZodType<T>): Promise<T> {
    const reply = shape.safeParse(await this.call(method, params));
    if (!reply.success) throw this.printer.notMoonraker();
    return reply.data;
  }

  /** Calls a method. Give `Infinity` as the timeout if it waits for the printer to move or heat. */
  call(method: string, params: object = {}, timeoutMs = REPLY_TIMEOUT_MS): Promise<unknown> {
    if (this.failure) return Promise.reject(this.failure);
    const id = ++this.lastId;
    let timer: NodeJS.Timeout | undefined;
    return new Promise((resolve, reject) => {
      this.pending.set(id, { resolve, reject });
      const late = (): void => reject(this.printer.error(`no answer to ${method}. Check Moonraker's log.`));
      if (timeoutMs < Infinity) timer = setTimeout(late, timeoutMs);
      this.send({ method, params, id });
    }).finally(() => {
      clearTimeout(timer);
      this.pending.delete(id);
    });
  }

  /** Resolves when Klipper has planned the last line, which is before it has moved. */
  async runGcode(script: string): Promise<void> {
    await this.call(this.isBridge ? 'gcode/script' : 'printer.gcode.script', { script }, Infinity);
  }

  /** Hears a notification or a remote method, such as notify_klippy_ready. Returns a function that stops. */
  on(method: string, listener: (params: unknown) => void): () => void {
    this.notifications.on(`:${method}`, listener);
    return () => this.notifications.off(`:${method}`, listener);
  }

  /**
   * On the bridge, starts a feed such as adxl345/dump_adxl345 and resolves with its header.
   * Only closing the socket ends a feed.
   */
  subscribe(method: string, params: object, onData: (params: unknown) => void): Promise<unknown> {
    const feed = `feed ${this.lastId + 1}`;
    this.on(feed, onData);
    return this.call(method, { ...params, response_template: { method: feed } });
  }

  close(): void {
    this.socket.close();
    setTimeout(() => this.socket.terminate(), CLOSE_GRACE_MS).unref();
  }

  private send(message: object): void {
    this.socket.send(JSON.stringify(this.isBridge ? message : { jsonrpc: '2.0', ...message }));
  }

  private receive(text: string): void {
    this.unansweredPings = 0;
    const message = incoming.safeParse(parseJson(text));
    if (!message.success) return;
    const { id, method, params, result, error } = message.data;
    if (method !== undefined) {
      // Moonraker would wait for ever for an agent's answer.
      if (id) this.send({ id, error: { code: -32601, message: 'Method not found' } });
      else this.notifications.emit(`:${method}`, params);
    } else if (error) {
      const unauthorized = error.code === -32602 && /Unauthorized|API Key/i.test(error.message);
      const status = unauthorized ? 401 : error.code === -32601 ? 404 : error.code;
      this.pending.get(id ?? 0)?.reject(this.printer.refusal(status, error.message));
    } else this.pending.get(id ?? 0)?.resolve(result);
  }
}
