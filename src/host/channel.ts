// The two ways that carry a socket's messages: a WebSocket to Moonraker, and Klipper's own Unix socket.
import { createConnection } from 'node:net';
import WebSocket from 'ws';
import { MAX_REPLY_BYTES, lookUpIpv4First, watchSilence } from './http.js';
import { type Printer, type PrinterError, REPLY_TIMEOUT_MS } from './printer.js';

const CLOSE_GRACE_MS = 500;
const GOING_AWAY = 1001;
/** Ends each message on Klipper's socket. */
const END_OF_TEXT = '\x03';

export interface Channel {
  send(text: string): void;
  onMessage(listener: (text: string) => void): void;
  onClose(listener: (reason: PrinterError) => void): void;
  close(): void;
}

export type SocketPath = '/websocket' | '/klippysocket';

const klipperGone = (printer: Printer): PrinterError => printer.refusal(503, 'Klippy Disconnected');

export function openWebSocket(printer: Printer, path: SocketPath): Promise<Channel> {
  const isBridge = path === '/klippysocket';
  const socket = new WebSocket(printer.address.replace(/^http/, 'ws') + path, {
    headers: printer.headers,
    handshakeTimeout: REPLY_TIMEOUT_MS,
    maxPayload: MAX_REPLY_BYTES,
    perMessageDeflate: false,
    lookup: lookUpIpv4First,
  });
  const reasonFor = (code: number): PrinterError =>
    isBridge && code === GOING_AWAY
      ? klipperGone(printer)
      : printer.error('the connection was lost. Check the network and that Moonraker is running.');
  return new Promise((resolve, reject) => {
    socket.on('open', () => {
      const silence = watchSilence(
        () => socket.ping(),
        () => socket.terminate(),
      );
      socket.on('pong', silence.heard).on('message', silence.heard).on('close', silence.stop);
      resolve({
        send: (text) => socket.send(text),
        onMessage: (listener) => socket.on('message', (data) => listener(String(data))),
        onClose: (listener) => socket.on('close', (code) => listener(reasonFor(code))),
        close() {
          socket.close();
          setTimeout(() => socket.terminate(), CLOSE_GRACE_MS).unref();
        },
      });
    });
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

export function openUnixSocket(printer: Printer, path: string): Promise<Channel> {
  const socket = createConnection({ path }).setEncoding('utf8');
  const channel: Channel = {
    send: (text) => socket.write(text + END_OF_TEXT),
    onMessage(listener) {
      let unfinished = '';
      socket.on('data', (text: string) => {
        const messages = text.split(END_OF_TEXT);
        messages[0] = unfinished + messages[0];
        unfinished = messages.pop() ?? '';
        if (unfinished.length > MAX_REPLY_BYTES) socket.destroy();
        messages.forEach((message) => listener(message));
      });
    },
    onClose: (listener) => socket.on('close', () => listener(klipperGone(printer))),
    close: () => socket.destroy(),
  };
  return new Promise((resolve, reject) => {
    socket.on('connect', () => resolve(channel));
    socket.on('error', (error) => reject(printer.unreachable(error)));
  });
}
