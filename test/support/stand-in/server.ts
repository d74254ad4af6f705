// A stand-in for Moonraker and Klipper, on a loopback port.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import { Printer } from '../../../src/host/printer.js';
import { Api } from './api.js';
import { Clock } from './clock.js';
import { serveHttp } from './http.js';
import { Klipper } from './klipper.js';
import { installUnringMacros } from './macros.js';

const RPC_CODES = { 401: -32602, 404: -32601 };

/**
 * Starts a stand-in that stops when the running test ends. Options:
 * - apiKey, prefix, and tls (a key and a cert);
 * - settings: whole sections that replace those of configfile.settings;
 * - bridge: false for a proxy that does not pass /klippysocket on;
 * - macros: false to leave unring.cfg out;
 * - aheadSeconds: how far Klipper plans ahead.
 */
export async function startStandIn(options = {}) {
  const standIn = new StandIn(options);
  await standIn.listen();
  onTestFinished(() => standIn.stop());
  return standIn;
}

class StandIn {
  url;
  /** The way to it, for the code under test. */
  printer;
  clock = new Clock(() => this.#settle());
  klipper;
  api;
  /** Every call on a socket, as `{ method, params, isBridge }`. */
  calls = [];
  /** Gives the network's delay for the reply to a call, in the clock's seconds. */
  replyDelay = () => 0;
  /** May damage an upload on its way. */
  inTransit = (bytes) => bytes;
  maxUploadBytes = Infinity;
  /** Set to false to have new connections cut. */
  isReachable = true;
  /** The config folder's bytes by path, once `addConfigFolder` has made it. */
  configFiles;
  #server;
  #lastId = 0;
  #unsettled = new Set();

  constructor(private options) {
    this.klipper = new Klipper(this.clock, options);
    if (options.macros !== false) installUnringMacros(this.klipper);
    this.api = new Api(this.klipper, options.apiKey);
    const sockets = new WebSocketServer({ noServer: true, maxPayload: 10 * 2 ** 20 });
    this.#server = options.tls ? createSecureServer(options.tls) : createServer();
    this.#server.on('connection', (stream) => this.isReachable || stream.destroy());
    this.#server.on('request', (request, response) =>
      serveHttp(this, request, response, this.#route(request)),
    );
    this.#server.on('upgrade', (request, stream, head) => {
      const { path, authorized } = this.#route(request);
      const isBridge = path === '/klippysocket' && options.bridge !== false;
      const status = !isBridge && path !== '/websocket' ? 404 : isBridge && !authorized ? 401 : 0;
      if (status) return stream.on('error', () => {}).end(`HTTP/1.1 ${status} Refused\r\n\r\n`);
      sockets.handleUpgrade(request, stream, head, (socket) => this.#accept(socket, isBridge, authorized));
    });
  }

  async listen() {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    const { tls, prefix = '', apiKey } = this.options;
    this.url = `http${tls ? 's' : ''}://127.0.0.1:${this.#server.address().port}${prefix}`;
    this.printer = new Printer(this.url, apiKey);
  }

  /** Cuts every connection with no goodbye. */
  dropConnections() {
    this.api.clients.forEach((client) => client.socket.terminate());
    this.#server.closeAllConnections();
  }

  stop() {
    this.clock.stop();
    this.#server.close();
    this.dropConnections();
  }

  #route(request) {
    const { prefix = '', apiKey } = this.options;
    const { pathname, searchParams } = new URL(request.url, this.url);
    const path = pathname.startsWith(`${prefix}/`) ? pathname.slice(prefix.length) : undefined;
    return { path, query: searchParams, authorized: !apiKey || request.headers['x-api-key'] === apiKey };
  }

  #accept(socket, isBridge, authorized) {
    const client = {
      ...{ id: ++this.#lastId, socket, isBridge, authorized, remote: new Set() },
      send: (message) => {
        this.#unsettled.add(socket);
        socket.send(JSON.stringify(isBridge ? message : { jsonrpc: '2.0', ...message }));
      },
      onClose: (listener) => socket.on('close', listener),
    };
    this.api.clients.add(client);
    socket.on('close', () => this.api.clients.delete(client)).on('error', () => {});
    let lastReply = Promise.resolve();
    socket.on('message', async (text) => {
      const reply = await this.#answer(String(text), client);
      const delay = this.replyDelay(reply);
      // A late reply holds up those behind it, as on a real connection.
      lastReply = Promise.all([lastReply, delay && this.clock.sleep(delay)]).then(
        () => reply && client.send(reply),
      );
    });
  }

  async #answer(text, client) {
    let message;
    try {
      message = JSON.parse(text);
    } catch {
      return { error: { code: -32700, message: 'Parse error' }, id: null };
    }
    const { id, method, params = {} } = message;
    if (!method) return undefined;
    this.calls.push({ method, params, isBridge: client.isBridge });
    try {
      const result = client.isBridge
        ? this.api.callKlipper(method, params, client)
        : this.api.call(method, params, client);
      return { result: (await result) ?? {}, id };
    } catch ({ status = 500, message }) {
      if (!client.isBridge) return { error: { code: RPC_CODES[status] ?? status, message }, id };
      return status === 503 ? undefined : { id, error: { error: 'WebRequestError', message } };
    }
  }

  async #settle() {
    await new Promise(setImmediate);
    while (this.#unsettled.size) {
      const sockets = [...this.#unsettled];
      this.#unsettled.clear();
      // A client may answer the first ping before it has acted on the message ahead of it.
      await Promise.all(sockets.map((socket) => roundTrip(socket).then(() => roundTrip(socket))));
      await new Promise(setImmediate);
    }
  }
}

function roundTrip(socket) {
  if (socket.readyState !== socket.OPEN) return Promise.resolve();
  return new Promise((resolve) => {
    const done = () => resolve(void socket.off('pong', done).off('close', done));
    socket.on('pong', done).on('close', done).ping();
  });
}
