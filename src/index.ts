// The library entry. The individual published methods are in `unring/methods`.
export { UnringError } from './core/errors.js';
export { loadProfile, parseProfile } from './profile/load.js';
export { type PrinterSettings, readPrinterConfig } from './klipper/config/printer-config.js';
export type { Profile, ProfileDocument } from './profile/schema.js';
export { designPulses } from './klipper/pulses/design.js';
export type { OutputBlock, ProcessOptions, ProcessSummary } from './core/contract.js';
export { processFile } from './files/process-file.js';
export { processStream } from './files/process-into.js';
export { predictEdges, predictError } from './core/simulate/predict-error.js';
