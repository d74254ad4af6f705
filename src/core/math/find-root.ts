// The root of a function of one variable, inside a bracket.

const MOST_STEPS = 200;

/**
 * Where `f` crosses zero between `from` and `to`, to within `tolerance`. If it has the same sign at both,
 * the result is the end where it is smaller. Uses false position with the Illinois correction.
 */
export function findRoot(f: (x: number) => number, from: number, to: number, tolerance: number): number {
  let [older, newer, atOlder, atNewer] = [from, to, f(from), f(to)];
  if (!(atOlder * atNewer < 0)) return Math.abs(atOlder) < Math.abs(atNewer) ? from : to;
  for (let step = 0; step < MOST_STEPS && atNewer !== 0 && Math.abs(newer - older) > tolerance; step++) {
    const x = newer - (atNewer * (newer - older)) / (atNewer - atOlder);
    const value = f(x);
    if (value * atNewer < 0) {
      older = newer;
      atOlder = atNewer;
    } else {
      atOlder /= 2;
    }
    newer = x;
    atNewer = value;
  }
  return newer;
}
