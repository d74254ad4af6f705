import { expect, onTestFinished, test, vi } from 'vitest';
import { ConsoleDialogue } from '../../../src/host/console-dialogue.js';

function dialogue() {
  const prompts = [];
  return [
    new ConsoleDialogue(
      () => {},
      (text) => prompts.push(text),
    ),
    prompts,
  ];
}

test('a question that nobody answers stops the work, and its dialog is closed', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const [asking, prompts] = dialogue();
  asking.answer(true);
  const answer = asking.confirm('Clear?');
  vi.runAllTimers();
  expect([await answer, asking.signal.aborted, prompts.at(-1)]).toEqual([false, true, undefined]);
});

test('a long note does not push the question out of its dialog', () => {
  const [asking, prompts] = dialogue();
  void asking.confirm('Clear?', 'x'.repeat(400));
  asking.stop();
  expect(prompts[0]).toBe('See the console. Clear?');
});
