import { readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { VERSION } from '../src/core/version.js';
import { projectPath } from './support/files.js';

const SOURCES = readdirSync(projectPath('src'), { recursive: true }).filter((path) => path.endsWith('.ts'));

const importsOf = (path) =>
  [...readFileSync(projectPath('src', path), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)\.js'/g)].map(
    ([, to]) => join(dirname(path), `${to}.ts`),
  );

test('no import goes in a circle', () => {
  const [cleared, circles] = [new Set(), []];
  const follow = (path, way) => {
    if (way.includes(path)) return circles.push([...way.slice(way.indexOf(path)), path].join(' -> '));
    if (!cleared.has(path)) importsOf(path).forEach((next) => follow(next, [...way, path]));
    cleared.add(path);
  };
  SOURCES.forEach((path) => follow(path, []));
  expect(circles).toEqual([]);
});

test('every folder of the source has its place in the lint rule on imports', () => {
  const rule = readFileSync(projectPath('eslint.config.js'), 'utf8');
  const folders = new Set(SOURCES.flatMap((path) => /^(core\/\w+|(?!core)\w+)(?=\/)/.exec(path)?.[1] ?? []));
  expect([...folders].filter((folder) => !rule.includes(`'${folder}',`))).toEqual([]);
});

test("the core's version is the package's", () => {
  expect(VERSION).toBe(JSON.parse(readFileSync(projectPath('package.json'), 'utf8')).version);
});
