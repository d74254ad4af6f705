// Short-lived arrays from one block of memory. Getting each from the system took as long as simulating.

const CAPACITY = 1 << 20;

let block: Float64Array | undefined;
let used = 0;
let depth = 0;

/** Zeros, valid until the innermost `withScratch` returns. */
export function scratchArray(length: number): Float64Array {
  if (!depth || used + length > CAPACITY) return new Float64Array(length);
  block ??= new Float64Array(CAPACITY);
  return block.subarray(used, (used += length)).fill(0);
}

export function withScratch<T>(work: () => T): T {
  const usedBefore = used;
  depth++;
  try {
    return work();
  } finally {
    depth--;
    used = usedBefore;
  }
}
