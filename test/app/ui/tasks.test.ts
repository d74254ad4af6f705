import { expect, test } from 'vitest';
import { UnringError } from '../../../src/core/errors.js';
import { Tasks } from '../../../src/app/ui/tasks.js';

function started(work) {
  const state = {};
  const tasks = new Tasks(state, () => {});
  tasks.start('measure', work);
  return { state, tasks };
}

test('a second click does not answer the next question', async () => {
  const answers = [];
  const { state, tasks } = started(
    async ({ confirm }) => void answers.push(await confirm('One?'), await confirm('Two?')),
  );
  const { id } = state.task.question;
  tasks.answer(id, true);
  await expect.poll(() => state.task.question?.text).toBe('Two?');
  expect(() => tasks.answer(id, true)).toThrow(/has been answered/);
  await tasks.stop();
  expect(answers).toEqual([true, false]);
});

test('one task runs at a time, until it has tidied up', async () => {
  let finish;
  const { state, tasks } = started(
    ({ signal }) => new Promise((_, reject) => (finish = () => reject(signal.reason))),
  );
  const stopped = tasks.stop();
  expect(() => tasks.start('print', async () => {})).toThrow(/busy/);
  finish();
  await stopped;
  expect(state.task.status).toBe('stopped');
});

test('state comes from the kind of an event, whatever its words', async () => {
  const { state, tasks } = started(async ({ confirm, onNote }) => {
    onNote('Saved as a...');
    await confirm('Go?');
    throw new UnringError('Stopped, as you asked.');
  });
  expect(state.task).toMatchObject({ note: 'Saved as a...', question: { about: undefined } });
  await tasks.stop();
  expect(state.task.status).toBe('failed');
});

test('a failure while stopping is shown', async () => {
  const { state, tasks } = started(async ({ confirm }) => {
    await confirm('Go?');
    throw new UnringError('Restart Klipper.');
  });
  await tasks.stop();
  expect(state.task).toMatchObject({ status: 'failed', error: 'Restart Klipper.' });
});
