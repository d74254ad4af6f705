// The profiles and printers that `unring setup` has saved for this user. The newest is the default.
import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { UnringError } from '../core/errors.js';
import { writeFileAtomically } from '../files/atomic-write.js';
import { explainFileError } from '../files/file-errors.js';
import { decodeText, readBytes } from '../files/read-text.js';
import { bundledProfileNames } from './load.js';

const MAX_LIST_BYTES = 2 ** 20;

const setupList = z.array(
  z.object({
    profile: z.string().min(1),
    printer: z.string().min(1).optional(),
    /** Other addresses of the same printer. */
    aliases: z.array(z.string()).optional(),
    /** What the printer calls itself. Printers made from one disk image may share it. */
    identity: z.string().optional(),
  }),
);

/** A profile's full path, and its printer's address unless it was made from capture files. */
export type SavedSetup = z.infer<typeof setupList>[number];

export function configFolder(): string {
  const { UNRING_CONFIG_DIR, XDG_CONFIG_HOME, APPDATA } = process.env;
  const parent = XDG_CONFIG_HOME || (process.platform === 'win32' && APPDATA) || join(homedir(), '.config');
  return resolve(UNRING_CONFIG_DIR || join(parent, 'unring'));
}

const listPath = (): string => join(configFolder(), 'setups.json');

export function savedSetups(): SavedSetup[] {
  const path = listPath();
  if (!existsSync(path)) return [];
  const text = decodeText(readBytes(path, MAX_LIST_BYTES, 'a list of printers'));
  try {
    return setupList.parse(JSON.parse(text));
  } catch {
    throw new UnringError(`${path} is damaged. Delete it, and run "unring setup" again.`);
  }
}

const isAt = ({ printer, aliases = [] }: SavedSetup, address: string): boolean =>
  printer === address || aliases.includes(address);

/** The setup that goes with what was given, or else the default. One printer's never stands in for another's. */
export function findSetup({ printer, profile }: Partial<SavedSetup>): SavedSetup | undefined {
  const setups = savedSetups();
  if (printer !== undefined) return setups.find((setup) => isAt(setup, printer));
  return setups.find((setup) => profile && setup.profile === resolve(profile)) ?? setups[0];
}

/** Each printer has a folder, so that none inherits another's motor limits. */
export function printerFolder(printer: string): string {
  return join(configFolder(), printer.replace(/^\w+:\/\//, '').replace(/^\.|[^\w.-]/g, '_'));
}

/** Where a printer's profile is or will be. */
export function profilePathFor(printer: string): string {
  return findSetup({ printer })?.profile ?? join(printerFolder(printer), 'profile.json');
}

/** A place that no profile has yet, for a printer that is known only by its captures. */
export function newCapturesProfilePath(): string {
  for (let count = 1; ; count++) {
    const path = join(configFolder(), count > 1 ? `from-captures-${count}` : 'from-captures', 'profile.json');
    if (!existsSync(path)) return path;
  }
}

/** Whether --profile names an example, which is no place to save a measurement. */
export const isBundled = (profile: string): boolean =>
  !existsSync(profile) && bundledProfileNames().includes(profile);

export async function makeFolderFor(path: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true }).catch((error: unknown) => {
    throw explainFileError(error, 'write', dirname(path));
  });
}

async function writeSetups(setups: SavedSetup[]): Promise<void> {
  await makeFolderFor(listPath());
  await writeFileAtomically(listPath(), `${JSON.stringify(setups, null, 2)}\n`);
}

export function makeDefault(profile: string, printer: string | undefined): Promise<void> {
  const setups = savedSetups();
  const path = resolve(profile);
  const known = printer === undefined ? undefined : setups.find((setup) => isAt(setup, printer));
  const others = setups.filter((old) => old !== known && old.profile !== path);
  return writeSetups([{ printer, ...known, profile: path }, ...others]);
}

/** Records where the printer of a saved profile was last reached. Its earlier address keeps working. */
export async function noteAddress(profile: string, printer: string, identity: string): Promise<void> {
  const setups = savedSetups();
  const setup = setups.find((each) => each.profile === profile);
  if (!setup || (setup.printer === printer && setup.identity === identity)) return;
  const aliases = [...(setup.aliases ?? []), setup.printer ?? printer].filter((old) => old !== printer);
  Object.assign(setup, { printer, identity, aliases: aliases.length ? aliases : undefined });
  await writeSetups(setups);
}

/** Resolves with what was saved for the printer. The profile's file stays. */
export async function forgetPrinter(printer: string): Promise<SavedSetup | undefined> {
  const setups = savedSetups();
  const forgotten = setups.find((setup) => isAt(setup, printer));
  if (forgotten) await writeSetups(setups.filter((setup) => setup !== forgotten));
  return forgotten;
}
