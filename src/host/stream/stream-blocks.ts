// Checks that a printer can take a stream, and streams processed blocks to it.
import { vetPrinter, type JobCheck } from '../vet-printer.js';
import { connectBridge, requireIdle, withConnection } from '../connect.js';
import { MACRO_WARNINGS, type MacroEdition, macroEdition, restoreWhatMacrosDoNot } from '../macros.js';
import type { Printer } from '../printer.js';
import type { PrinterSocket } from '../socket.js';
import { listObjects } from '../status.js';
import { StreamJob } from './stream-job.js';
import type { StreamBlock } from './supply.js';
import type { StreamEvents, StreamResult } from './types.js';

const NEEDED_SECTIONS = ['pause_resume', 'display_status', 'virtual_sdcard'];

export function streamBlocks(
  printer: Printer,
  blocks: AsyncIterable<StreamBlock>,
  options: StreamEvents & JobCheck,
): Promise<StreamResult> {
  return withConnection(printer, async (socket) => {
    await requireIdle(socket);
    const macros = await requireMacros(socket);
    const [shaper, source] = await Promise.all([vetPrinter(socket, options), awaitFirst(blocks)]);
    if (MACRO_WARNINGS[macros]) options.onWarning?.(MACRO_WARNINGS[macros]);
    // The bridge keeps our moves out of the console's history, but a proxy often does not pass it on.
    const gcode = await connectBridge(printer).catch(() => socket);
    const job = new StreamJob(socket, gcode, source, macros, options);
    options.onStart?.(job);
    let result: StreamResult | undefined;
    try {
      return (result = await job.run(shaper, options.force));
    } finally {
      gcode.close();
      // The stream's own ending says more than a printer that is out of reach by now.
      if (!result?.finished) await restoreWhatMacrosDoNot(socket, macros).catch(() => {});
    }
  });
}

// Klipper answers an unknown command with "ok", so a missing fence would go unnoticed.
async function requireMacros(socket: PrinterSocket): Promise<MacroEdition> {
  const objects = await listObjects(socket);
  const macros = macroEdition(objects);
  if (macros === 'none')
    throw socket.printer.error(
      'it lacks Unring\'s macros. Install them with "unring setup", or use "unring print".',
    );
  const missing = NEEDED_SECTIONS.find((name) => !objects.includes(name));
  if (missing) throw socket.printer.error(`a stream needs [${missing}]. Add that section to printer.cfg.`);
  return macros;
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
