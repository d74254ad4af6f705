// Reads the printer's status objects and its console, on a /websocket socket.
import { z } from 'zod';
import type { PrinterSocket } from './socket.js';

/** Fields by object name, as in `status.toolhead?.max_accel`. */
export type Status = Record<string, Record<string, unknown> | undefined>;

/** The fields wanted of each object; null means all. */
type StatusFields = Record<string, readonly string[] | null>;

const status = z.record(z.string(), z.record(z.string(), z.unknown()));
const snapshot = z.object({ status });
const update = z.tuple([status], z.unknown());
const consoleOutput = z.array(z.string());

export async function listObjects(socket: PrinterSocket): Promise<string[]> {
  return (await socket.ask('printer.objects.list', {}, z.object({ objects: z.array(z.string()) }))).objects;
}

/** An unknown object comes back empty, and an unknown field as null. */
export async function queryStatus(socket: PrinterSocket, objects: StatusFields): Promise<Status> {
  return (await socket.ask('printer.objects.query', { objects }, snapshot)).status;
}

/** Resolves with a status that is kept up to date. A socket has one at a time, until Klipper restarts. */
export async function watchStatus(
  socket: PrinterSocket,
  objects: StatusFields,
  onChange: (status: Status) => void,
): Promise<Status> {
  const live = new Map<string, Record<string, unknown>>(Object.keys(objects).map((name) => [name, {}]));
  const current = Object.fromEntries(live);
  let known = false;
  socket.on('notify_status_update', (params) => {
    for (const [name, fields] of Object.entries(update.safeParse(params).data?.[0] ?? {}))
      Object.assign(live.get(name) ?? {}, fields);
    if (known) onChange(current);
  });
  const first = (await socket.ask('printer.objects.subscribe', { objects }, snapshot)).status;
  // An update may have overtaken the snapshot, and is then the newer.
  live.forEach((fields, name) => Object.assign(fields, { ...first[name], ...fields }));
  known = true;
  return current;
}

/** Hears each line that any client's G-code prints. Returns a function that stops. */
export function onConsoleLine(socket: PrinterSocket, listener: (line: string) => void): () => void {
  return socket.on('notify_gcode_response', (params) => {
    for (const text of consoleOutput.safeParse(params).data ?? [])
      text.split('\n').forEach((line) => listener(line));
  });
}

/** Runs G-code, and resolves with what the console showed meanwhile. */
export async function captureConsole(socket: PrinterSocket, script: string): Promise<string[]> {
  const lines: string[] = [];
  const stop = onConsoleLine(socket, (line) => lines.push(line));
  await socket.runGcode(script).finally(stop);
  return lines;
}

/** printer.cfg as Klipper read it: typed values with defaults filled in, by lower-case section name. */
export async function readConfigSettings(socket: PrinterSocket): Promise<Status> {
  const { configfile } = await queryStatus(socket, { configfile: ['settings'] });
  return status.safeParse(configfile?.settings).data ?? {};
}
