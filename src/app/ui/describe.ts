// What the page shows about a printer and about a profile.
import { UnringError } from '../../core/errors.js';
import { requireReady, withConnection } from '../../host/connect.js';
import { type Printer, PrinterError } from '../../host/printer.js';
import { readPrinterSettings } from '../../host/printer-settings.js';
import { whyNotPrint } from '../../core/model/do-not-print.js';
import { loadProfile } from '../../profile/load.js';
import { longAgo } from '../../profile/profile-age.js';
import { whole } from '../../advice/report/wording.js';
import { slicerLine } from '../workflows/setup/slicer-line.js';
import type { PageState } from './state.js';

export async function describePrinter(printer: Printer): Promise<PageState['printer']> {
  const { sections, sweep } = await withConnection(printer, async (socket) => {
    await requireReady(socket);
    return readPrinterSettings(socket);
  }).catch((error: unknown) => {
    if (!(error instanceof PrinterError) || error.status !== 401) throw error;
    throw new UnringError(`${printer.address} needs its API key. Enter it here, and connect again.`);
  });
  const { kinematics, max_velocity: velocity, max_accel: accel } = sections.printer;
  const sensors = new Set(Object.values(sweep.accelerometers).flatMap((sensor) => sensor?.section ?? []));
  const facts = [kinematics, `${whole(velocity)} mm/s`, `${whole(accel)} mm/s²`];
  facts.push(...(sensors.size ? sensors : ['no accelerometer']));
  return { address: printer.address, facts, hasSensor: sensors.size > 0 };
}

export function describeProfile(path: string): PageState['profile'] {
  const profile = loadProfile(path);
  const { example, rough, measured_on: measuredOn } = profile;
  const age = longAgo({ measured_on: measuredOn });
  const caution =
    (example && 'This profile is an example, not for printing.') ||
    (rough && 'This profile is a rough guess from shaper settings. Measure the printer to gain more.') ||
    (age && `This profile was measured ${age}, and printers drift. Check it.`);
  return { path, measuredOn, caution, refusal: whyNotPrint(profile), slicerLine: slicerLine(path) };
}
