// Keeps what is costly to work out from a profile, for as long as the profile says the same.
import type { Profile } from '../../profile/schema.js';

/** A caller of the library may edit a profile between runs, so being the same object is not enough. */
export function perProfile<Value>(make: (profile: Profile) => Value): (profile: Profile) => Value {
  const known = new WeakMap<Profile, { content: string; value: Value }>();
  return (profile) => {
    const content = JSON.stringify(profile);
    let entry = known.get(profile);
    if (entry?.content !== content) known.set(profile, (entry = { content, value: make(profile) }));
    return entry.value;
  };
}
