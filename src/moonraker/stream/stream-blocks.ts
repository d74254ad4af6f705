// Checks that a printer can take a stream, and streams processed blocks to it.
import type { Profile } from '../../profile/schema.js';
import { connectBridge, requireIdle, withConnection } from '../connect.js';
import { checkLiveSettings } from '../live-settings.js';
import type { Printer } from '../printer.js';
import type { PrinterSocket } from '../socket.js';
import { listObjects } from '../status.js';
import { FENCE_MACRO } from './protocol.js';
import { StreamJob } from './stream-job.js';
import type { StreamBlock } from './supply.js';
import type { StreamEvents, StreamResult } from './types.js';

const NEEDED_SECTIONS = ['pause_resume', 'display_status', 'virtual_sdcard'];

export function streamBlocks(
  printer: Printer,
  blocks: AsyncIterable<StreamBlock>,
  options: StreamEvents & { profile: Profile },
): Promise<StreamResult> {
  return withConnection(printer, async (socket) => {
    await requireIdle(socket);
    await requireMacros(socket);
    const [shaper, source] = await Promise.all([
      checkLiveSettings(socket, options.profile, options.onWarning),
      awaitFirst(blocks),
    ]);
    // The bridge keeps our moves out of the console's history, but a proxy often does not pass it on.
    const gcode = await connectBridge(printer).catch(() => socket);
    const job = new StreamJob(socket, gcode, source, options);
    options.onStart?.(job);
    return job.run(shaper).finally(() => gcode.close());
  });
}

// Klipper answers an unknown command with "ok", so a missing fence would go unnoticed.
async function requireMacros(socket: PrinterSocket): Promise<void> {
  const objects = await listObjects(socket);
  if (!objects.includes(FENCE_MACRO))
    throw socket.printer.error(
      'it lacks Unring\'s macros. Add [include unring.cfg] to printer.cfg, or use "unring print".',
    );
  const missing = NEEDED_SECTIONS.find((name) => !objects.includes(name));
  if (missing) throw socket.printer.error(`a stream needs [${missing}]. Add that section to printer.cfg.`);
}

/** Waits for the first block, so that an input that is not G-code fails before the printer is touched. */
async function awaitFirst(blocks: AsyncIterable<StreamBlock>): Promise<AsyncIterable<StreamBlock>> {
  const iterator = blocks[Symbol.asyncIterator]();
  const first = await iterator.next();
  return (async function* () {
    if (first.done) return;
    yield first.value;
    yield* { [Symbol.asyncIterator]: () => iterator };
  })();
}
