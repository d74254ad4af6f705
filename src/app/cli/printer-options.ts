// The options by which a command reaches a printer.
import { type Command, Option } from 'commander';
import { API_KEY_VARIABLE, Printer } from '../../host/printer.js';
import { SavedOption } from './defaults.js';

const PRINTER_FLAGS = '--printer <url>';
const PRINTER_HELP = "Moonraker's address, such as http://printer.local:7125";

export interface PrinterFlags {
  printer: string;
  apiKey?: string;
}

export function printerOption(): Option {
  return new Option(PRINTER_FLAGS, PRINTER_HELP);
}

export function apiKeyOption(): Option {
  return new Option('--api-key <key>', "Moonraker's API key, if it needs one").env(API_KEY_VARIABLE);
}

export function withPrinterOptions(command: Command): Command {
  const saved = new SavedOption(PRINTER_FLAGS, `${PRINTER_HELP} (default: the one that setup saved)`);
  return command.addOption(saved).addOption(apiKeyOption());
}

export function openPrinter(flags: PrinterFlags): Printer {
  return new Printer(flags.printer, flags.apiKey);
}
