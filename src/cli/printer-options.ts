// The options by which a command reaches a printer.
import { type Command, Option } from 'commander';
import { API_KEY_VARIABLE, Printer } from '../moonraker/printer.js';

export interface PrinterFlags {
  printer: string;
  apiKey?: string;
}

export function printerOption(): Option {
  return new Option('--printer <url>', "Moonraker's address, such as http://printer.local:7125");
}

export function apiKeyOption(): Option {
  return new Option('--api-key <key>', "Moonraker's API key, if it needs one").env(API_KEY_VARIABLE);
}

export function withPrinterOptions(command: Command): Command {
  return command.addOption(printerOption().makeOptionMandatory()).addOption(apiKeyOption());
}

export function openPrinter(flags: PrinterFlags): Printer {
  return new Printer(flags.printer, flags.apiKey);
}
