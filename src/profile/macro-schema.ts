// What a profile may say about the printer's macros.
import { z } from 'zod';

/** The settings that a macro is followed for, by their names in printer.cfg. The factors are M220's and M221's percent. */
export const MACRO_SETTINGS = [
  'max_velocity',
  'max_accel',
  'square_corner_velocity',
  'minimum_cruise_ratio',
  'max_accel_to_decel',
  'speed_factor',
  'extrude_factor',
  'shaper_freq_x',
  'shaper_freq_y',
  'smoother_freq_x',
  'smoother_freq_y',
  'pressure_advance',
  'pressure_advance_smooth_time',
] as const;

export type MacroSetting = (typeof MACRO_SETTINGS)[number];

export const commandName = z.string().regex(/^[\w.]+$/, 'must be a command name, with no parameters');

const amount = z.number().min(0).max(1e8);

const settingValue = z.union(
  [
    amount,
    z.literal('unknown'),
    z
      .strictObject({
        /** The first of these parameters that the call gives. */
        from: z.array(commandName).min(1).optional(),
        /** Failing those, the least of these that it gives. */
        least_of: z.array(commandName).optional(),
        times: amount.optional(),
        /** The macro's own cap on the result. */
        at_most: amount.optional(),
        /** When the call gives none of them. Left out, the setting then stays as it is. */
        otherwise: z.union([amount, z.literal('unknown')]).optional(),
      })
      .refine((rule) => rule.from ?? rule.least_of, 'must have "from" or "least_of"'),
  ],
  'must be a number, "unknown", or such as {"from": ["S"]}',
);

/** Each setting as it is left at the end. One that is put back is not listed. */
export const macroSets = z.partialRecord(z.enum(MACRO_SETTINGS), settingValue);

export const macro = z.strictObject({
  /** "stops" waits for the head or pauses it. "moves" may do anything, a change of mode included. */
  motion: z.enum(['none', 'stops', 'moves']).default('moves'),
  sets: macroSets.optional(),
  /** In place of `sets`, for a call that gives just these of the letters that a slicer may give the command. */
  calls: z.record(z.string().regex(/^[A-Z]*$/), macroSets).optional(),
});

export type MacroSets = z.output<typeof macroSets>;
export type Macro = z.output<typeof macro>;
