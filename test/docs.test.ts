import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { CONSTANTS, valuePattern } from '../bench/constant-list.mjs';
import { projectPath } from './support/files.js';

const PAGES = readdirSync(projectPath('docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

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

test.each(['README.md', ...PAGES])('every relative link and anchor of %s leads somewhere', (name) => {
  const page = projectPath(name);
  const relative = linksOf(page).filter((link) => !/^https?:/.test(link));
  expect(relative.filter((link) => !leadsSomewhere(page, link))).toEqual([]);
});

test('the README links to every page', () => {
  const linked = linksOf(projectPath('README.md')).map((link) => link.split('#')[0]);
  expect(linked).toEqual(expect.arrayContaining(PAGES));
});

test('the page of constants has the values that the source has', () => {
  const page = readFileSync(projectPath('docs/constants.md'), 'utf8');
  const stated = [...page.matchAll(/^\| `([\w.]+)` +\| \w+ +\| (\S+)/gm)].map(([, name, value]) => [
    name,
    value,
  ]);
  const valueOf = ({ file, name }) =>
    valuePattern(name).exec(readFileSync(projectPath('src', `${file}.ts`), 'utf8'))?.[0];
  expect(stated).toEqual(CONSTANTS.map((constant) => [constant.name, valueOf(constant)]));
});
