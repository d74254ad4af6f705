// The stand-in's Moonraker methods and notifications, whichever way a call arrives.
import { isDeepStrictEqual } from 'node:util';
import { refuse } from './refusal.js';

const STATUS_TICK_SECONDS = 0.25;
const SCRIPTS = {
  'printer.print.pause': 'PAUSE',
  'printer.print.resume': 'RESUME',
  'printer.print.cancel': 'CANCEL_PRINT',
};

export class Api {
  /** Handlers by name: `(params, client) => result`. Other printer.* calls go to Klipper's endpoints. */
  methods = new Map();
  clients = new Set();
  /** Items by namespace and key. */
  database = new Map();
  #waiting = new Set();

  constructor(
    private klipper,
    private apiKey,
  ) {
    for (const [name, script] of Object.entries(SCRIPTS))
      this.methods.set(name, () => this.callKlipper('gcode/script', { script }));
    this.methods
      .set('server.info', () => ({
        klippy_connected: klipper.state !== 'disconnected',
        klippy_state: klipper.state,
        api_version: [1, 5, 0],
      }))
      .set('printer.restart', () => klipper.restart())
      .set('printer.firmware_restart', () => klipper.restart())
      .set('server.connection.identify', (params, client) => this.#identify(params, client))
      .set(
        'server.database.post_item',
        ({ namespace, key, value }) => void this.database.set(`${namespace}.${key}`, value),
      )
      .set(
        'server.database.delete_item',
        ({ namespace, key }) => void this.database.delete(`${namespace}.${key}`),
      )
      .set('server.database.get_item', ({ namespace, key }) => ({
        value: this.database.get(`${namespace}.${key}`) ?? refuse(`Namespace '${namespace}' not found`, 404),
      }))
      .set('server.websocket.id', (_, client) => ({ websocket_id: client.id }))
      .set('server.extensions.list', () => ({ agents: this.#agents().map((agent) => agent.identity) }))
      .set('connection.register_remote_method', ({ method_name: name }, client) => {
        if (client.identity?.type !== 'agent')
          refuse("Only connections of the 'agent' type can register methods");
        if (this.#agents().some((agent) => agent.remote.has(name)))
          refuse(`Remote method (${name}) already registered`);
        client.remote.add(name);
      })
      .set('printer.print.start', ({ filename }) =>
        this.callKlipper('gcode/script', { script: `SDCARD_PRINT_FILE FILENAME="${filename}"` }),
      )
      .set('printer.objects.subscribe', async ({ objects }, client) => {
        const reply = await this.callKlipper('objects/query', { objects });
        client.subscription = { objects, last: reply.status };
        return reply;
      });
    klipper.on('output', (text) => this.notify('notify_gcode_response', [text]));
    klipper.on('remote', (method, params) =>
      this.#agents()
        .find((agent) => agent.remote.has(method))
        ?.send({ method, params }),
    );
    klipper.on('state', (state) => {
      this.notify(`notify_klippy_${state}`);
      if (state !== 'disconnected') return;
      this.#waiting.forEach((fail) => fail());
      for (const client of this.clients) {
        client.subscription = undefined;
        if (client.isBridge) client.socket.close(1001, 'Klippy Disconnected');
      }
    });
    klipper.clock.every(STATUS_TICK_SECONDS, () =>
      this.clients.forEach((client) => this.#sendChanges(client)),
    );
  }

  async call(method, params, client) {
    if (Array.isArray(params)) refuse('Invalid params:', -32602);
    if (!client.authorized && method !== 'server.connection.identify') refuse('Unauthorized', 401);
    const endpoint = method.replace(/^printer\./, '').replaceAll('.', '/');
    if (this.methods.has(method)) return (await this.methods.get(method)(params, client)) ?? 'ok';
    if (!method.startsWith('printer.') || !this.klipper.endpoints.has(endpoint))
      refuse('Method not found', 404);
    // A feed that is asked for on this socket never delivers.
    return (await this.callKlipper(endpoint, params, { send() {}, onClose() {} })) ?? 'ok';
  }

  async callKlipper(endpoint, params, client) {
    if (this.klipper.state === 'disconnected') refuse('Klippy Host not connected', 503);
    const handler =
      this.klipper.endpoints.get(endpoint) ??
      refuse(`webhooks: No registered callback for path '${endpoint}'`);
    let fail;
    const died = new Promise((resolve) => (fail = resolve)).then(() => refuse('Klippy Disconnected', 503));
    this.#waiting.add(fail);
    try {
      return await Promise.race([handler(params, client), died]);
    } finally {
      this.#waiting.delete(fail);
    }
  }

  notify(method, params) {
    for (const client of this.clients)
      if (client.authorized && !client.isBridge) client.send({ method, params });
  }

  #agents() {
    return [...this.clients].filter((client) => client.identity?.type === 'agent');
  }

  #identify(params, client) {
    if (client.identity) refuse('Connection already identified');
    for (const key of ['client_name', 'version', 'type', 'url'])
      if (!params[key]) refuse(`No data for argument: ${key}`);
    if (params.api_key && params.api_key !== (this.apiKey ?? params.api_key)) refuse('Invalid API Key', 401);
    if (!params.api_key && !client.authorized) refuse('Unauthorized', 401);
    client.authorized = true;
    const { client_name: name, version, type, url } = params;
    if (type === 'agent' && this.#agents().some((agent) => agent.identity.name === name))
      refuse(`Agent '${name}' already registered and connected'`);
    client.identity = { name, version, type, url };
    return { connection_id: client.id };
  }

  #sendChanges(client) {
    if (!client.subscription) return;
    const { objects, last } = client.subscription;
    const status = (client.subscription.last = this.klipper.query(objects));
    const changes = {};
    for (const [name, fields] of Object.entries(status))
      for (const [key, value] of Object.entries(fields))
        if (!isDeepStrictEqual(value, last[name][key])) (changes[name] ??= {})[key] = value;
    if (Object.keys(changes).length)
      client.send({ method: 'notify_status_update', params: [changes, this.klipper.clock.now] });
  }
}
