import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Command } from 'commander';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { CONSTANTS, valuePattern } from '../bench/constant-list.mjs';
import { defineCommands } from '../src/app/cli/commands.js';
import * as library from '../src/index.js';
import * as methods from '../src/methods.js';
import { profileSchema } from '../src/profile/schema.js';
import { projectPath } from './support/files.js';

const PAGES = readdirSync(projectPath('docs'), { recursive: true })
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);
const MANUAL = ['README.md', 'CONTRIBUTING.md', ...PAGES].filter((name) => existsSync(projectPath(name)));

const prose = (path) => readFileSync(path, 'utf8').replace(/^ *```[^]*?^ *```/gm, '');
const linksOf = (path) => [...prose(path).matchAll(/\]\(([^)\s]+)\)/g)].map(([, link]) => link);

/** The anchors that GitHub makes from a page's headings. */
function anchorsOf(path) {
  return [...prose(path).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

function leadsSomewhere(page, link) {
  const [file, anchor] = link.split('#');
  const target = file ? resolve(dirname(page), file) : page;
  return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor));
}

test.each(MANUAL)('every relative link and anchor of %s leads somewhere', (name) => {
  const page = projectPath(name);
  const relative = linksOf(page).filter((link) => !/^https?:/.test(link));
  expect(relative.filter((link) => !leadsSomewhere(page, link))).toEqual([]);
});

test('the README links to every page', () => {
  const linked = linksOf(projectPath('README.md')).map((link) => link.split('#')[0]);
  expect(linked).toEqual(expect.arrayContaining(PAGES));
});

test('the page of constants has the values that the source has', () => {
  const page = readFileSync(projectPath('docs/design/constants.md'), 'utf8');
  const stated = [...page.matchAll(/^\| `([\w.]+)` +\| \w+ +\| (\S+)/gm)].map(([, name, value]) => [
    name,
    value,
  ]);
  const valueOf = ({ file, name }) =>
    valuePattern(name).exec(readFileSync(projectPath('src', `${file}.ts`), 'utf8'))?.[0];
  expect(stated).toEqual(CONSTANTS.map((constant) => [constant.name, valueOf(constant)]));
});

const read = (name) => readFileSync(projectPath(name), 'utf8');
const captures = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const sourcesIn = (folder) =>
  readdirSync(projectPath(folder), { recursive: true })
    .filter((name) => /\.(ts|[cm]?js|py|sh|cfg|conf|html)$/.test(name))
    .map((name) => `${folder}/${name}`);

describe('the pages that the code names', () => {
  test('exist, and have the headings that it names', () => {
    const named = ['install.sh', ...['src', 'plugins', 'bench', 'packaging'].flatMap(sourcesIn)].flatMap(
      (file) =>
        captures(read(file), /(?<![\w/])(docs\/[\w/-]+\.md(#[\w-]+)?)/g).map((link) => ({ file, link })),
    );
    expect(named).not.toEqual([]);
    expect(named.filter(({ link }) => !leadsSomewhere(projectPath('README.md'), link))).toEqual([]);
  });

  test('are in the archive and in the npm package', () => {
    expect(captures(read('packaging/package.mjs'), /SHIPPED = \[([^\]]*)/g)[0]).toContain("'docs'");
    expect(JSON.parse(read('package.json')).files).toContain('docs');
  });
});

const program = new Command('unring');
await defineCommands(program);

/** Each `unring COMMAND ...` in a page's code, up to where the shell would start another command. */
function commandLinesOf(name) {
  const blocks = captures(read(name), /^ *```.*\n([^]*?)^ *```/gm).map((block) =>
    block.replaceAll('\\\n', ' '),
  );
  const spans = captures(prose(projectPath(name)), /`([^`]+)`/g).map((span) => span.replaceAll('\n', ' '));
  const pattern = /(?:^ *|[$|;&] |bin\/|\.\/|["'(])unring +([a-z][a-z-]*(?: [^\n|;&#]*|$|(?=["'])))/gm;
  return [...blocks, ...spans].flatMap((code) => captures(code, pattern));
}

describe('the manual', () => {
  const text = MANUAL.map(read).join('\n');
  const words = new Set(text.match(/[\w-]+/g));
  /** A list that came out short would mean that its pattern no longer fits the source. */
  function expectNamed(names, known) {
    expect(names).toEqual(expect.arrayContaining(known));
    expect([...new Set(names)].filter((name) => !words.has(name))).toEqual([]);
  }
  const help = program.createHelp();
  const commands = help.visibleCommands(program).filter((command) => command.name() !== 'help');
  const flagsOf = (options) => options.flatMap(({ long }) => long ?? []);

  test('shows every command', () => {
    const shown = commands.map((command) => `unring ${command.name()}`);
    expect(shown).toContain('unring setup');
    expect(shown.filter((words) => !text.includes(words))).toEqual([]);
  });

  test('names every option of every command', () => {
    expectNamed(flagsOf(commands.flatMap((command) => help.visibleOptions(command))), [
      '--faster',
      '--update',
    ]);
  });

  test('shows only commands and options that exist', () => {
    const lines = MANUAL.flatMap((page) => commandLinesOf(page).map((line) => ({ page, line })));
    const isReal = ({ line }) => {
      const name = line.split(' ')[0];
      const command = program.commands.find((each) => each.name() === name);
      if (!command) return name === 'help';
      const flags = ['-h', '--help', ...command.options.flatMap(({ short, long }) => [short, long])];
      return captures(line, /[ [](--?[a-z][\w-]*)/g).every((flag) => flags.includes(flag));
    };
    expect(lines.filter(({ line }) => line.startsWith('setup --'))).not.toEqual([]);
    expect(lines.filter((line) => !isReal(line))).toEqual([]);
  });

  test('names every macro that an owner can call', () => {
    const macros = captures(
      read('plugins/klipper/unring.cfg'),
      /^(?:\[gcode_macro|rename_existing:) (UNRING_\w+)/gm,
    );
    expectNamed(macros, ['UNRING_CALIBRATE', 'UNRING_PRINT']);
  });

  test("names every command, parameter and option of Klipper's plugins", () => {
    const python = sourcesIn('plugins/klipper')
      .filter((name) => name.endsWith('.py'))
      .map(read)
      .join('\n');
    const perAxis = captures(read('plugins/klipper/unring_pulses/pulse_set.py'), /f"(\w+_)\{axis\}"/g);
    const names = [
      ...captures(python, /register_command\(\s*"([A-Z]\w+)"/g),
      ...captures(python, /\.get(?:_int|_float)?\(\s*"([A-Z][A-Z_]+)"/g),
      ...captures(python, /(?:\bconfig\.get(?:choice|float|int|boolean)?\(|\bread_\w+\(config,)\s*"(\w+)"/g),
      ...perAxis.flatMap((stem) => [`${stem}x`, `${stem}y`]),
    ];
    expectNamed(names, ['SET_UNRING', 'SET_UNRING_PULSES', 'ENABLE', 'mode', 'max_accel', 'times_y']);
  });

  test('names every key of the profile', () => {
    const keys = [];
    JSON.stringify(z.toJSONSchema(profileSchema, { io: 'input' }), (key, value) => {
      if (key === 'properties') keys.push(...Object.keys(value));
      if (key === 'propertyNames') keys.push(...(value.enum ?? []));
      return value;
    });
    expectNamed(keys, ['kinematics', 'lost_motion', 'least_of', 'speed_factor']);
  });

  test('names every export of the library', () => {
    expectNamed(Object.keys({ ...library, ...methods }), ['processFile', 'compareInverses']);
  });
});
