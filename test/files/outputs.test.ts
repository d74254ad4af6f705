import {
  chmodSync,
  chownSync,
  copyFileSync,
  linkSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { describe, expect, test } from 'vitest';
import { writeFileAtomically } from '../../src/files/atomic-write.js';
import { checkOutputs } from '../../src/files/check-outputs.js';
import { fixturePath, scratchFolder } from '../support/files.js';

/** A folder with a print, a profile, and links. Returns a function that spells a path in it, untidied. */
function setUp() {
  const folder = scratchFolder();
  const at = (name) => `${folder}/${name}`;
  mkdirSync(at('sub/deep'), { recursive: true });
  writeFileSync(at('a.gcode'), 'G28\n');
  copyFileSync(fixturePath('printers', 'sv08.json'), at('printer.json'));
  symlinkSync('a.gcode', at('soft'));
  linkSync(at('a.gcode'), at('hard'));
  symlinkSync('sub/deep', at('folder'));
  symlinkSync('new.gcode', at('dangling'));
  return at;
}

describe('an output is refused', () => {
  test.each(['a.gcode', './sub/../a.gcode', 'soft', 'hard', 'folder/../../a.gcode'])(
    'if it is the input, as %s',
    (name) => {
      const at = setUp();
      expect(() => checkOutputs({ inputs: [at('a.gcode')], outputs: [at(name)] })).toThrow(
        /would replace the input/,
      );
    },
  );

  test.each(['new.gcode', 'dangling', 'folder/../../new.gcode'])('if it is another output, as %s', (name) => {
    const at = setUp();
    expect(() => checkOutputs({ outputs: [at('new.gcode'), at(name)] })).toThrow(/another output/);
    expect(() => checkOutputs({ savedProfile: at('new.gcode'), outputs: [at(name)] })).toThrow(
      /another output/,
    );
  });

  test('if it is any profile, even a damaged one, unless a profile is being saved', async () => {
    const profile = setUp()('printer.json');
    const text = readFileSync(profile, 'utf8');
    writeFileSync(profile, text.slice(0, -9));
    expect(() => checkOutputs({ outputs: [profile] })).toThrow(/is a profile/);
    await expect(writeFileAtomically(profile, 'G28')).rejects.toThrow(/is a profile/);
    checkOutputs({ savedProfile: profile });
    await writeFileAtomically(profile, text);
    expect(readFileSync(profile, 'utf8')).toBe(text);
  });

  test('if it is read-only', async () => {
    const at = setUp();
    chmodSync(at('a.gcode'), 0o444);
    expect(() => checkOutputs({ outputs: [at('soft')] })).toThrow(/read-only/);
    await expect(writeFileAtomically(at('a.gcode'), 'new')).rejects.toThrow(/read-only/);
    expect(readFileSync(at('a.gcode'), 'utf8')).toBe('G28\n');
  });
});

test('other files, a device and a name that only looks the same are allowed', () => {
  const at = setUp();
  const outputs = [at('folder/../a.gcode'), at('new.gcode'), undefined, '/dev/null', '/dev/null'];
  expect(() => checkOutputs({ inputs: [at('a.gcode'), '/dev/null'], outputs })).not.toThrow();
});

describe('a file that is replaced', () => {
  test.each([0o666, 0o600, 0o775])('keeps the mode %o, whatever the umask', async (mode) => {
    const path = setUp()('a.gcode');
    chmodSync(path, mode);
    await writeFileAtomically(path, 'new');
    expect(statSync(path).mode & 0o777).toBe(mode);
  });

  test.skipIf(process.getuid?.() !== 0)('keeps its owner and group', async () => {
    const path = setUp()('a.gcode');
    chownSync(path, 1234, 5678);
    await writeFileAtomically(path, 'new');
    expect(statSync(path)).toMatchObject({ uid: 1234, gid: 5678 });
  });

  test.each([
    ['soft', 'a.gcode'],
    ['dangling', 'new.gcode'],
  ])('through the link %s leaves the link', async (link, target) => {
    const at = setUp();
    await writeFileAtomically(at(link), 'new');
    expect([lstatSync(at(link)).isSymbolicLink(), readFileSync(at(target), 'utf8')]).toEqual([true, 'new']);
    expect(readdirSync(at('.')).filter((name) => name.endsWith('.tmp'))).toEqual([]);
  });
});
