// `unring ui`: serves the web page.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type Command, InvalidArgumentError } from 'commander';
import { examples, numberBetween } from './options.js';
import { apiKeyOption, printerOption } from './printer-options.js';
import { withAskingTerminal } from './terminal-hooks.js';
import { warn } from './terminal.js';

interface Flags {
  host: string;
  port: number;
  maxUpload: number;
  open: boolean;
  printer?: string;
  apiKey?: string;
  profile?: string;
}

function portNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Give a whole number.');
  return numberBetween(0, 65_535)(text);
}

function hostName(text: string): string {
  // Node would take an empty one for every address.
  if (!text.trim()) throw new InvalidArgumentError('Give an address, such as 0.0.0.0.');
  return text.trim().replace(/^\[(.*)\]$/, '$1');
}

export function define(program: Command): void {
  program
    .command('ui')
    .description('set up, preview and print from a page in your browser')
    .addOption(printerOption())
    .addOption(apiKeyOption())
    .option('--profile <profile>', 'the profile to use and to update (default: the one that setup saved)')
    .option(
      '--host <address>',
      'where to listen; 0.0.0.0 lets a phone on your network in',
      hostName,
      '127.0.0.1',
    )
    .option('--port <number>', 'the port, or 0 for any free one', portNumber, 7130)
    .option(
      '--max-upload <MB>',
      'the most that may be dropped on the page at once',
      numberBetween(1, 1e5),
      500,
    )
    .option('--no-open', 'do not start the browser')
    .addHelpText('after', examples('unring ui', 'unring ui --host 0.0.0.0'))
    .action(run);
}

/** The address is printed too, so a failure needs no word. */
function openInBrowser(url: string): void {
  const { platform, env } = process;
  if (platform === 'linux' && !env.DISPLAY && !env.WAYLAND_DISPLAY) return;
  const opener = platform === 'win32' ? 'explorer' : platform === 'darwin' ? 'open' : 'xdg-open';
  spawn(opener, [url], { stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}

async function run({ maxUpload, open, ...flags }: Flags): Promise<void> {
  // Loaded late, to keep --help and usage errors quick.
  const { startServer } = await import('../ui/server.js');
  await withAskingTerminal({}, async ({ signal }) => {
    const stopped = once(signal as AbortSignal, 'abort');
    const { urls, close } = await startServer({ ...flags, maxUploadBytes: Math.round(maxUpload * 1e6) });
    console.error('Open this address in your browser. Ctrl-C ends Unring; a print goes on.');
    console.log(urls.join('\n'));
    if (!/^(127\.|localhost$|::1$)/.test(flags.host))
      warn('The page is on your network, unencrypted. Anyone with its address can move the printer.');
    if (open && process.stdout.isTTY) openInBrowser(urls[0]);
    await stopped;
    await close();
  });
}
