// The commands that measure a printer, each loaded only when it is asked for.
import type { Command } from 'commander';

export type Loader = () => Promise<{ define(program: Command): void }>;

export const MEASURING_COMMANDS = new Map<string, Loader>([
  ['tune', () => import('./tune.js')],
  ['motors', () => import('./motors.js')],
  ['check', () => import('./check.js')],
  ['test-print', () => import('./test-print.js')],
]);
