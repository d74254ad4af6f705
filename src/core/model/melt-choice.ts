// Which of a profile's melts a print gets. A melt belongs to a filament, so no filament gets another's.
import type { Profile } from '../../profile/schema.js';
import type { Melt } from './extruder.js';

/** A filament that a file uses, as its slicer names it. */
export interface SlicedFilament {
  /** The preset, such as "Generic PLA". */
  readonly name?: string;
  /** Such as "PLA". */
  readonly type?: string;
}

export interface MeltOptions {
  profile: Profile;
  /** The name of the melt to use, whatever the file says. */
  filament?: string;
  /** What the file says, where that has been read ahead. */
  slicedFilaments?: readonly SlicedFilament[];
  /** Compensates even a file that steps the shaper or the advance, which is otherwise left as sliced. It gets no melt. */
  compensateTests?: boolean;
}

export interface MeltChoice {
  /** Without one, the melt is taken to be linear. */
  melt?: Melt;
  /** Its key in `extruder.melts`. */
  name?: string;
  /** To tell the owner once. */
  notice?: string;
}

const LINEAR = 'so one pressure advance is taken to suit every flow';

export const isSameFilament = (a: string, b: string | undefined): boolean =>
  a.trim().toLowerCase() === b?.trim().toLowerCase();

/** Safe to show, whatever the file holds. */
export const quoted = (names: readonly (string | undefined)[]): string =>
  [...new Set(names)].map((name = '') => `"${name.replace(/\p{C}/gu, '?').slice(0, 80)}"`).join(', ');

export function chooseMelt({
  profile,
  filament,
  slicedFilaments = [],
  compensateTests,
}: MeltOptions): MeltChoice {
  const { melt: unnamed, melts = {} } = profile.extruder;
  const known = Object.keys(melts);
  if (compensateTests || (!unnamed && !known.length)) return {};
  // Correcting it again here would double the correction.
  if (profile.firmware?.extruder_smoothing === 'other')
    return known.length
      ? {
          notice:
            "The profile's melts are not used: Kalico's bleeding-edge branch has a non-linear advance of its own.",
        }
      : {};

  const used: readonly SlicedFilament[] = filament ? [{ name: filament }] : slicedFilaments;
  const titleOf = ({ name, type }: SlicedFilament): string | undefined => name ?? type;
  if (!used.length)
    return unnamed
      ? { melt: unnamed }
      : {
          notice: `No filament's name could be read from the file, ${LINEAR}. Name one of ${quoted(known)} with --filament.`,
        };
  if (!known.length)
    return {
      melt: unnamed,
      notice: `The profile's melt has no filament's name, so it is used for ${quoted(used.map(titleOf))}. If it was measured on another filament, the lines will be uneven: keep it under that name in extruder.melts.`,
    };

  const keyOf = (title: string | undefined): string | undefined =>
    known.find((key) => isSameFilament(key, title));
  const keys = used.map(({ name, type }) => keyOf(name) ?? keyOf(type));
  const missing = used.filter((_, i) => keys[i] === undefined);
  if (missing.length)
    return {
      notice: `The profile has no melt for ${quoted(missing.map(titleOf))}, ${LINEAR}. It has ${quoted(known)}.`,
    };
  const [name] = keys;
  return name !== undefined && keys.every((key) => key === name)
    ? { melt: melts[name], name }
    : { notice: `The file uses filaments with different melts (${quoted(keys)}), ${LINEAR}.` };
}
