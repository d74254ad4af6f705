// Splits a byte stream into lines of one character per byte.

/** Yields the whole lines in each chunk, without their line feeds. */
export async function* readLines(input: AsyncIterable<Uint8Array>): AsyncGenerator<string[]> {
  let unfinished = '';
  for await (const chunk of input) {
    const lines = (unfinished + Buffer.from(chunk).toString('latin1')).split('\n');
    unfinished = lines.pop() ?? '';
    yield lines;
  }
  if (unfinished) yield [unfinished];
}
