// The earlier entry to the report, until its last caller uses the workflow.
import type { ProcessOptions } from '../pipeline/contract.js';
// eslint-disable-next-line no-restricted-imports
import { makeReport } from '../workflows/report.js';

export async function buildReport(
  input: AsyncIterable<Uint8Array>,
  options: ProcessOptions,
): Promise<string> {
  const names = { print: 'part.gcode', profile: 'printer.json' };
  return (await makeReport(input, { ...options, names, onProgress: undefined })).html;
}
