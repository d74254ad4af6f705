// Turns a stand-in that was started with `bridge: false` into QIDI's Moonraker, and gives its Klipper a Unix socket.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { scratchFolder } from '../files.js';

/** `socketOwner` is the stand-in whose Klipper answers on that socket, if any does. */
export async function makeOld({ api, klipper: own }, socketOwner) {
  const path = join(scratchFolder(), 'klippy_uds');
  const info = api.methods.get('server.info');
  const state = () => (own.state === 'disconnected' ? 'initializing' : own.state);
  api.methods
    .set('server.info', () => ({ ...info(), klippy_state: state(), api_version: [1, 0, 5] }))
    .set('server.config', () => ({ config: { server: { klippy_uds_address: path } } }));
  for (const name of ['connection.register_remote_method', 'server.files.roots']) api.methods.delete(name);
  if (!socketOwner) return;

  const { klipper } = socketOwner;
  klipper.endpoints.set('register_remote_method', ({ remote_method, response_template }, client) => {
    const pass = (name, params) => name === remote_method && client.send({ ...response_template, params });
    klipper.on('remote', pass);
    client.onClose(() => klipper.off('remote', pass));
  });
  const server = createServer((socket) => {
    const client = {
      send: (message) => socket.write(`${JSON.stringify(message)}\x03`),
      onClose: (listener) => socket.on('close', listener),
    };
    klipper.on('state', (state) => state === 'disconnected' && socket.destroy());
    let unfinished = '';
    socket.setEncoding('utf8');
    socket
      .on('error', () => {})
      .on('data', (text) => {
        const messages = (unfinished + text).split('\x03');
        unfinished = messages.pop();
        for (const { id, method, params } of messages.map((message) => JSON.parse(message)))
          socketOwner.api.callKlipper(method, params, client).then(
            (result = {}) => client.send({ id, result }),
            ({ message }) => client.send({ id, error: { message } }),
          );
      });
  });
  onTestFinished(() => void server.close());
  await once(server.listen(path), 'listening');
}
