// What the names that Klipper and Shake&Tune give their captures say about them.
import { basename } from 'node:path';
import { UnringError } from '../../core/errors.js';
import type { AxisName, Capture } from './capture.js';

export const DAY_MS = 86_400_000;
const SWEEP_REMEDY = 'Give a sweep of X or Y, from AXES_SHAPER_CALIBRATION or TEST_RESONANCES.';

const OTHER_TESTS: [RegExp, string][] = [
  [/^axes_?map/, 'an axes-map recording, which only shows how the sensor is mounted'],
  [/^vib(rations)?_/, 'a vibration profile, recorded at steady speeds'],
  [/^static_?freq/, 'a steady tone, not a sweep'],
  [
    /^belts?(comparison)?_|axis=-?0\.707,-?0\.707|axis=-?1\.000,-?1\.000/,
    'a belt test, which shakes X and Y together',
  ],
  [/^(axis|raw_data|resonances|calibration_data)_z(?![a-z\d])/, 'a test of Z, which is not compensated'],
];

/** The name inside the file comes first, because people rename files. */
const namesOf = ({ label, source }: Capture): string[] =>
  [...(label ? [label] : []), basename(source)].map((name) => name.toLowerCase());

/** Throws if the capture is named as some other test than a sweep of X or Y. */
export function checkKindOfTest(capture: Capture): void {
  const [name] = namesOf(capture);
  const other = OTHER_TESTS.find(([pattern]) => pattern.test(name));
  if (other) throw new UnringError(`${capture.source} is ${other[1]}. ${SWEEP_REMEDY}`);
}

export function namedAxis(capture: Capture): AxisName | undefined {
  for (const name of namesOf(capture)) {
    if (/axis=1\.000,0\.000/.test(name)) return 'x';
    if (/axis=0\.000,1\.000/.test(name)) return 'y';
    const standard = /(?:axis|raw_data|resonances|calibration_data)_([xy])(?![a-z])/.exec(name)?.[1];
    const letters = new Set(standard ?? name.match(/(?<![a-z\d])[xy](?![a-z])/g));
    if (letters.size === 1) return letters.has('x') ? 'x' : 'y';
  }
  return undefined;
}

/** The day in the time stamp that Klipper and Shake&Tune add, as 2026-01-31. */
export function namedDay(capture: Capture, now = new Date()): string | undefined {
  for (const name of namesOf(capture)) {
    const day = /(?<!\d)(202\d|20[3-9]\d)(\d\d)(\d\d)[_-]\d{6}(?!\d)/.exec(name)?.slice(1).join('-');
    // A day to come is from a printer whose clock is wrong, unless a time zone explains it.
    const isPossible = day && Date.parse(day) < now.getTime() + DAY_MS;
    if (isPossible && new Date(day).toISOString().startsWith(day)) return day;
  }
  return undefined;
}

/** The nozzle's height in mm: the last of the three coordinates that Klipper adds, or a part such as "_z120". */
export function namedHeight({ source }: Capture): number | undefined {
  const name = basename(source);
  const point =
    /(?:_-?\d+\.\d{3}){2}_(\d+\.\d{3})(?!\d)/.exec(name) ??
    /(?<![a-z\d])z=?(\d{1,4}(?:\.\d+)?)(?!\d)/i.exec(name);
  return point ? Number(point[1]) : undefined;
}
