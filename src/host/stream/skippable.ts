// Packs lines into calls of a macro that can leave them out. Klipper's only other way to drop a line is an error.

/** Klipper's parser takes quadratic time over one long parameter. */
const MAX_CALL_CHARS = 2000;
/** What cannot pass through a macro's parameter on every firmware, and the separator. */
const UNFIT = /[^ -~\t]|[#*;|]/;
/** Lines in which a semicolon may be text. */
const HOLDS_TEXT = /^M11[78]|["']/i;

/** Undefined if a line cannot be packed. */
export function skippable(lines: readonly string[]): string[] | undefined {
  const calls: string[] = [];
  for (const line of lines) {
    const whole = line.trim();
    const bare = whole.includes(';') && !HOLDS_TEXT.test(whole) ? whole.split(';')[0].trimEnd() : whole;
    if (UNFIT.test(bare)) return undefined;
    const escaped = bare.replace(/["\\]/g, '\\$&');
    const last = calls.length - 1;
    if (last >= 0 && calls[last].length < MAX_CALL_CHARS) calls[last] += `|${escaped}`;
    else calls.push(escaped);
  }
  return calls.map((text) => `_UNRING_RUN LINES="${text}"`);
}
