// Asks a yes-or-no question at the terminal.
import { createInterface } from 'node:readline';

/** Only "y" or "yes" counts as yes. The terminal keeps its own line editing, so Ctrl-C works as anywhere else. */
export async function confirm(question: string): Promise<boolean> {
  process.stderr.write(`${question} [y/N] `);
  const input = createInterface({ input: process.stdin, terminal: false });
  const answer = await new Promise<string>((resolve) =>
    input.once('line', resolve).once('close', () => resolve('')),
  );
  input.close();
  return /^y(es)?$/i.test(answer.trim());
}
