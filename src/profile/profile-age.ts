// Notices a profile that was measured months ago, since printers drift.
import type { ProfileDocument } from './schema.js';

const MONTH_MS = 30 * 86_400_000;
const OLD_MONTHS = 3;

/** Such as "on 2026-01-31, 5 months ago". Nothing if the profile is recent or has no date. */
export function longAgo(
  { measured_on: day }: Pick<ProfileDocument, 'measured_on'>,
  now = new Date(),
): string | undefined {
  const months = day ? Math.floor((now.getTime() - Date.parse(day)) / MONTH_MS) : 0;
  return months >= OLD_MONTHS ? `on ${day}, ${months} months ago` : undefined;
}

/** `name` is what the user calls the profile. */
export function ageWarning(
  profile: Pick<ProfileDocument, 'measured_on'>,
  name: string,
  now = new Date(),
): string | undefined {
  const when = longAgo(profile, now);
  return (
    when && `${name} was measured ${when}, and printers drift. Test it with "unring check", or tune again.`
  );
}
