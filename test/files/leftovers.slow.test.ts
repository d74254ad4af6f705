import { readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { writeFileAtomically } from '../../src/files/atomic-write.js';
import { slicedLayers } from '../host/file-rig.js';
import { PROFILE, streamRig } from '../host/stream-rig.js';
import { startUnring } from '../support/cli.js';
import { scratchFolder } from '../support/files.js';

test.each(['process', 'print'])(
  'what a killed `%s` left goes with the next write there, but not while it runs',
  async (command) => {
    const [folder, profile] = [scratchFolder(), join(scratchFolder(), 'p.json')];
    writeFileSync(profile, JSON.stringify(PROFILE));
    const target = command === 'print' ? ['--printer', (await streamRig()).url] : ['-o', join(folder, 'out')];
    const { child, done } = startUnring([command, '-', '--profile', profile, ...target], {
      env: { ...process.env, TMPDIR: folder },
    });
    onTestFinished(() => void child.kill('SIGKILL'));
    child.stdin.write(slicedLayers(2));
    await vi.waitUntil(() => readdirSync(folder).length, { timeout: 60_000 });
    await writeFileAtomically(join(folder, 'next'), '');
    expect(readdirSync(folder)).toHaveLength(2);
    child.kill('SIGKILL');
    await done;
    await writeFileAtomically(join(folder, 'next'), '');
    expect(readdirSync(folder)).toEqual(['next']);
  },
);

test("an earlier release's or another computer's file goes after a day, and the owner's never", async () => {
  const folder = scratchFolder();
  const old = ['.unring-0123456789ab.tmp', '.unring-00000000-1-0123456789ab.tmp', '.unring-notes.tmp'];
  const recent = ['.unring-00000000-4194000-ba9876543210.tmp', '.unring-ba9876543210.tmp'];
  for (const name of [...old, ...recent]) writeFileSync(join(folder, name), '');
  for (const name of old) utimesSync(join(folder, name), 1e9, 1e9);
  await writeFileAtomically(join(folder, 'next'), '');
  expect(readdirSync(folder).sort()).toEqual([...recent, '.unring-notes.tmp', 'next']);
});
