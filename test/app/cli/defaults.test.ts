import { mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, relative, resolve } from 'node:path';
import { Command } from 'commander';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fillInDefaults } from '../../../src/app/cli/defaults.js';
import { profileOption } from '../../../src/app/cli/options.js';
import { withPrinterOptions } from '../../../src/app/cli/printer-options.js';
import {
  configFolder,
  forgetPrinter,
  makeDefault,
  profilePathFor,
} from '../../../src/profile/saved-setups.js';
import { unring } from '../../support/cli.js';
import { projectPath } from '../../support/files.js';

async function filledIn(...args) {
  const command = withPrinterOptions(new Command().addOption(profileOption())).parse(args, { from: 'user' });
  await fillInDefaults(command);
  return [command.opts().profile, command.opts().printer];
}

async function saveTwo() {
  await makeDefault('a.json', 'http://a:7125');
  await makeDefault('b.json', 'http://b:7125');
}

describe('the saved setups', () => {
  test("are not the user's own in a test", () => {
    expect(configFolder()).not.toContain(join(homedir(), '.config'));
  });

  test('give the newest when neither flag is given, and the one before once that is forgotten', async () => {
    await saveTwo();
    expect(await filledIn()).toEqual([resolve('b.json'), 'http://b:7125']);
    await forgetPrinter('http://b:7125');
    expect(await filledIn()).toEqual([resolve('a.json'), 'http://a:7125']);
  });

  test('complete either flag with its own partner', async () => {
    await saveTwo();
    expect(await filledIn('--printer', 'a:7125/')).toEqual([resolve('a.json'), 'a:7125/']);
    expect(await filledIn('--profile', 'a.json')).toEqual(['a.json', 'http://a:7125']);
    expect(await filledIn('--profile', 'other.json')).toEqual(['other.json', 'http://b:7125']);
  });

  test("never lend one printer's profile to another", async () => {
    await saveTwo();
    await expect(filledIn('--printer', 'c:7125')).rejects.toThrow(/none is saved for http:\/\/c:7125/);
    expect(profilePathFor('http://c:7125')).toBe(join(configFolder(), 'c_7125', 'profile.json'));
  });

  test('keep every new profile inside the config folder', () => {
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom('.', '/', '\\', ':', 'a'), minLength: 1 }), (rest) => {
        expect(relative(configFolder(), profilePathFor(`http://${rest}`))).toMatch(
          /^\w[\w.]*.profile\.json$/,
        );
      }),
    );
  });

  test('are read only when a flag is missing, and name their file if it is damaged', async () => {
    mkdirSync(configFolder());
    writeFileSync(join(configFolder(), 'setups.json'), '{"half');
    expect(await filledIn('--profile', 'p', '--printer', 'q')).toEqual(['p', 'q']);
    await expect(filledIn()).rejects.toThrow(/setups\.json is damaged\. Delete it/);
  });

  test('let the command run with no --profile', async () => {
    const run = () => unring(['process', '-'], { input: 'G28\nG1 X10 Y10 F3000\n' });
    expect(await run()).toMatchObject({ code: 2, stderr: expect.stringMatching(/--profile.*unring setup/) });
    await makeDefault(projectPath('profiles/example-i3.json'), undefined);
    expect(await run()).toMatchObject({ code: 0, stdout: expect.stringMatching(/^; processed by unring/m) });
  });
});
