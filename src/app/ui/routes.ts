// What each path of the server does.
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { z } from 'zod';
import { parseJson } from '../../host/http.js';
import { PACKAGE_ROOT } from '../../package-root.js';
import { readProfileDocument } from '../../profile/load.js';
import { printName } from '../workflows/prepare-print.js';
import { profileText } from '../workflows/tune/profile-files.js';
import { HttpError } from './http-error.js';
import type { Session } from './session.js';
import { MODES } from './state.js';
import { announcedSize } from './uploads.js';
import { PATTERN_NAME } from './filaments.js';

const MAX_ACTION_BYTES = 2 ** 16;
const UPDATE_MS = 100;
const HTML = 'text/html; charset=utf-8';

const PAGE_FILES = new Map([
  ['/', ['index.html', HTML]],
  ['/page.js', ['page.js', 'text/javascript; charset=utf-8']],
  ['/style.css', ['style.css', 'text/css; charset=utf-8']],
]);

const mode = z.enum(MODES);
const id = z.number().int();
const file = z.string();

const action = z.discriminatedUnion('do', [
  z.object({ do: z.literal('choose printer'), printer: z.string().optional() }),
  z.object({ do: z.literal('connect'), address: z.string(), apiKey: z.string().optional() }),
  z.object({
    do: z.enum(['setup', 'check', 'friction', 'ripple', 'undo', 'stop', 'print pattern', 'dismiss print']),
  }),
  z.object({ do: z.literal('fit captures'), uploads: z.array(id) }),
  z.object({ do: z.literal('make pattern'), upload: id, advance: z.number().positive().max(2).optional() }),
  z.object({ do: z.literal('save melt'), readings: z.string(), filament: z.string() }),
  z.object({ do: z.literal('fit ripple'), upload: id }),
  z.object({ do: z.literal('plugin mode'), mode: z.enum([...MODES, 'off']) }),
  z.object({ do: z.literal('open file'), upload: id }),
  z.object({ do: z.enum(['prepare', 'remove file']), file }),
  z.object({ do: z.literal('choose mode'), file, mode }),
  z.object({ do: z.literal('print'), file, mode: z.enum([...MODES, 'sliced']) }),
  z.object({ do: z.literal('cancel print'), name: z.string() }),
  z.object({ do: z.literal('answer'), question: id, yes: z.boolean() }),
]);

export type Action = z.infer<typeof action>;

/** Most only start a task, whose outcome arrives with the state. */
function perform(session: Session, asked: Action): void | Promise<void> {
  const { chosen } = session;
  switch (asked.do) {
    case 'choose printer':
      return session.choose(asked.printer);
    case 'connect':
      return session.connect(asked.address, asked.apiKey);
    case 'setup':
    case 'check':
    case 'friction':
    case 'ripple':
      return session.measureLive(asked.do);
    case 'undo':
      return session.undo();
    case 'fit captures':
      return session.fitCaptures(asked.uploads);
    case 'make pattern':
      return session.makePattern(asked.upload, asked.advance);
    case 'print pattern':
      return session.printPattern();
    case 'save melt':
      return session.saveMelt(asked.readings, asked.filament);
    case 'fit ripple':
      return session.fitRipple(asked.upload);
    case 'plugin mode':
      return chosen.setPluginMode(asked.mode);
    case 'open file':
      return session.openFile(asked.upload);
    case 'prepare':
      return session.prepare(asked.file);
    case 'remove file':
      session.tasks.requireFree();
      chosen.file.require(asked.file);
      return chosen.file.replaceWith(undefined);
    case 'choose mode':
      return chosen.file.choose(asked.file, asked.mode);
    case 'print':
      return session.print(asked.file, asked.mode);
    case 'cancel print':
      return chosen.print.cancel(asked.name, chosen.watch);
    case 'dismiss print':
      return chosen.print.dismiss();
    case 'answer':
      return session.tasks.answer(asked.question, asked.yes);
    case 'stop':
      return void session.tasks.stop();
  }
}

async function readAction(request: IncomingMessage): Promise<Action> {
  if (announcedSize(request) > MAX_ACTION_BYTES) throw new HttpError(413, 'The request is too large.');
  const parsed = action.safeParse(parseJson(await text(request)));
  if (!parsed.success) throw new HttpError(400, 'Unring does not know that request. Reload the page.');
  return parsed.data;
}

/** Sends the whole state now and after each change, as server-sent events. */
function sendStates(session: Session, response: ServerResponse): void {
  let timer: NodeJS.Timeout | undefined;
  const send = (): void => {
    timer = undefined;
    response.write(`data: ${JSON.stringify(session.state)}\n\n`);
  };
  const sendSoon = (): void => void (timer ??= setTimeout(send, UPDATE_MS));
  session.on('change', sendSoon);
  response.on('close', () => {
    session.off('change', sendSoon);
    clearTimeout(timer);
  });
  response.setHeader('Content-Type', 'text/event-stream');
  send();
}

async function sendFile(response: ServerResponse, path: string | URL, type: string): Promise<void> {
  response.writeHead(200, { 'Content-Type': type, 'Content-Length': (await stat(path)).size });
  await pipeline(createReadStream(path), response);
}

const attachment = (name: string): string =>
  `attachment; filename*=UTF-8''${encodeURIComponent(name).replace(/['()]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`)}`;

function sendDownload(response: ServerResponse, path: string, name: string): Promise<void> {
  response.setHeader('Content-Disposition', attachment(name));
  return sendFile(response, path, 'application/octet-stream');
}

async function get(session: Session, path: string, response: ServerResponse): Promise<void> {
  const [name, type] = PAGE_FILES.get(path) ?? [];
  if (name && type) return sendFile(response, new URL(`dist/page/${name}`, PACKAGE_ROOT), type);
  if (path === '/state') return sendStates(session, response);

  const { chosen } = session;
  const { basis } = chosen.lookAtDisk();
  const plot = path.startsWith('/plots/') && chosen.plotNamed(path.slice('/plots/'.length));
  if (plot) {
    response.setHeader('Content-Security-Policy', "default-src 'none'; style-src 'unsafe-inline'");
    return void response.setHeader('Content-Type', 'image/svg+xml').end(plot);
  }
  if (path === '/pattern.gcode')
    return sendDownload(response, chosen.filaments.patternFor(basis), PATTERN_NAME);
  if (path === '/profile.json') {
    const { path: profile, name: printer } = chosen.profile;
    response.setHeader(
      'Content-Disposition',
      attachment(`${printer.replace(/[^\w.-]+/g, '_')}.profile.json`),
    );
    return void response
      .setHeader('Content-Type', 'application/json')
      .end(profileText(readProfileDocument(profile)));
  }

  const [, fileId, formName, extension] = /^\/files\/(\w+)\/(\w+)\.(gcode|html)$/.exec(path) ?? [];
  const form = mode.safeParse(formName).data;
  if (!form) throw new HttpError(404, 'There is no such page.');
  const made = chosen.file.pathOf(fileId, form, basis, extension);
  if (extension === 'html') {
    // The report carries its own policy.
    response.setHeader('Content-Security-Policy', "frame-ancestors 'self'");
    return sendFile(response, made, HTML);
  }
  return sendDownload(response, made, printName(chosen.file.require(fileId).name, form));
}

/** `url` is what follows the token. */
export async function route(
  session: Session,
  url: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const [path, query] = url.split('?');
  if (request.method === 'GET') return get(session, path, response);
  if (request.method === 'POST' && path === '/uploads') {
    const params = new URLSearchParams(query);
    const upload = await session.uploads.receive(
      request,
      params.get('name') ?? '',
      params.getAll('folder'),
      !params.has('more'),
    );
    return void response.setHeader('Content-Type', 'text/plain').end(String(upload));
  }
  if (request.method !== 'POST' || path !== '/actions') throw new HttpError(404, 'There is no such page.');
  await perform(session, await readAction(request));
  response.writeHead(204).end();
}
