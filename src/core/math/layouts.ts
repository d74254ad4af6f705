// Tells the engine from the start how hot values will be stored. It compiles for the narrowest form that it has seen,
// such as whole numbers, and all that code is thrown away at the first value which does not fit. No result depends on this.

/** Kept, or the engine would forget their layouts. */
const examples: object[] = [];

/** Objects written with these fields, in this order, will have room for fractions and for any kind of object. */
export function declareLayout(example: object): void {
  const fields = example as Record<string, unknown>;
  for (const [key, value] of Object.entries(example))
    for (const wider of typeof value === 'number' ? [0.5, 1.5] : [{}, 0]) fields[key] = wider;
  examples.push(example);
}

/** Zero, for a field that is to hold fractions. */
export const ZERO_FRACTION = -0;

/** An empty list that is to hold objects. */
export const objectList = <T extends object>(): T[] => [{} as T].slice(1);

/** An empty list that is to hold fractions. */
export const fractionList = (): number[] => [0.5].slice(1);
