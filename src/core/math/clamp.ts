// Holds a number within a range.

/** `most` wins if the bounds cross. */
export const clamp = (value: number, least: number, most: number): number =>
  Math.min(Math.max(value, least), most);
