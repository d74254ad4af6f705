// Calls and notifications in Moonraker's API, or on a bridge in Klipper's own.
// A socket never reconnects and never repeats a call, so motion cannot be sent twice.
import { EventEmitter } from 'node:events';
import { z } from 'zod';
import type { Channel } from './channel.js';
import { parseJson } from './http.js';
import { type Printer, type PrinterError, REPLY_TIMEOUT_MS } from './printer.js';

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
  private failure: PrinterError | undefined;

  constructor(
    readonly printer: Printer,
    /** Whether this leads straight to Klipper, where methods have its names, such as gcode/script. */
    readonly isBridge: boolean,
    private readonly channel: Channel,
  ) {
    channel.onMessage((text) => this.receive(text));
    this.closed = new Promise((resolve) =>
      channel.onClose((failure) => {
        this.failure = failure;
        this.pending.forEach((call) => call.reject(failure));
        resolve(failure);
      }),
    );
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
    this.channel.close();
  }

  private send(message: object): void {
    this.channel.send(JSON.stringify(this.isBridge ? message : { jsonrpc: '2.0', ...message }));
  }

  private receive(text: string): void {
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
