// Pauses, resumes and cancels a stream from the keyboard.
import { openSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { ReadStream } from 'node:tty';
import type { StreamControl } from '../../host/stream/types.js';

const CTRL_C = '\x03';

/** Listens until the returned function is called. `inputIsStdin` says that standard input carries the G-code. */
export function listenForKeys(
  control: StreamControl,
  inputIsStdin: boolean,
  note: (message: string) => void,
): () => void {
  const keyboard = inputIsStdin ? openTerminal() : process.stdin;
  if (!keyboard) return () => {};
  keyboard.on('error', () => {});
  const act = (key: string): void => {
    if (key === 'p' || key === 'pause') control.pause();
    else if (key === 'r' || key === 'resume') control.resume();
    else if (key === 'c' || key === 'cancel') control.cancel();
  };
  if (!keyboard.isTTY) {
    // Whole lines, so that stray text in a script's input cannot cancel a print.
    const lines = createInterface({ input: keyboard }).on('line', (line) => act(line.trim().toLowerCase()));
    lines.on('error', () => {});
    return () => void keyboard.destroy();
  }
  let previous = '';
  keyboard.setRawMode(true).setEncoding('utf8');
  keyboard.on('data', (text: string) => {
    // Anything longer is a paste or an arrow key.
    const key = text.length > 2 ? '' : text.toLowerCase();
    for (const letter of key) {
      if (letter === CTRL_C) process.kill(process.pid, 'SIGINT');
      else if (letter === 'c' && previous !== 'c') note('Press c again to cancel the print.');
      else act(letter);
      previous = letter;
    }
  });
  note('Keys: p pauses, r resumes, c twice cancels.');
  return () => void keyboard.setRawMode(false).destroy();
}

function openTerminal(): ReadStream | undefined {
  try {
    return process.stderr.isTTY ? new ReadStream(openSync('/dev/tty', 'r')) : undefined;
  } catch {
    return undefined;
  }
}
