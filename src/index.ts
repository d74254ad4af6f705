// The library entry. The individual published methods are in `unring/methods`.
export { UnringError } from './errors.js';
export { loadProfile, parseProfile } from './profile/load.js';
export { type PrinterSettings, readPrinterConfig } from './profile/printer-config.js';
export type { Profile, ProfileDocument } from './profile/schema.js';
export { designPulses } from './pulses/design.js';
export type { OutputBlock, ProcessOptions, ProcessSummary } from './pipeline/contract.js';
export { processFile } from './pipeline/process-file.js';
export { processStream } from './pipeline/process-stream.js';
export { predictEdges, predictError } from './simulation/predict-error.js';
