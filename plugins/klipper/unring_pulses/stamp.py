"""Whether the printer is still the one that the pulses were made for."""
from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .host import Config

# These rules are those of src/klipper/stamp.ts.
TOLERANCE = 0.005
MOST_DIFFERENCES_TOLD = 2


def number(text: str | None) -> float:
    try:
        return float(text or 0)
    except ValueError:
        return 0.0


def describe_shaper(kind: str, hertz: float) -> str:
    return f"{kind + ' at ' if kind else ''}{hertz:g} Hz" if hertz else "none"


def differences(config: Config) -> list[str]:
    """The gravest first. A section with no stamp suits any printer."""
    stamp = config.get("made_for", None)
    if not stamp:
        return []
    made = dict(re.findall(r"(\w+)=([\w.]+)", stamp.lower()))
    if "example" in made:
        return ["the profile is an example, not a measurement of this printer"]

    def option(section: str, name: str) -> str:
        return (config.getsection(section).get(name, None, note_valid=False) or "").strip().lower()

    found = []
    kinematics = option("printer", "kinematics").replace("limited_", "")
    if made.get("kinematics", kinematics) != kinematics:
        found.append(f"kinematics is {kinematics}, not {made['kinematics']}")
    for name in "max_accel", "max_velocity":
        now, then = number(option("printer", name)), number(made.get(name))
        if 0 < now < (1 - TOLERANCE) * then:
            found.append(f"{name} is {now:g}, not {then:g}")
    for axis in "" if "shaper_by_macro" in made else "xy":
        names = f"shaper_freq_{axis}", f"smoother_freq_{axis}"
        now = max(number(option("input_shaper", name)) for name in names)
        then = max(number(made.get(name)) for name in names)
        kind = option("input_shaper", f"shaper_type_{axis}")
        kind = kind or option("input_shaper", "shaper_type") or "mzv"
        old_kind = made.get(f"shaper_type_{axis}", "")
        # With no frequency in the config, a start macro may be about to set one.
        if now and (abs(now - then) > TOLERANCE * now or old_kind not in ("", kind)):
            found.append(
                f"the {axis.upper()} shaper is {describe_shaper(kind, now)}, "
                f"not {describe_shaper(old_kind, then)}"
            )
    return found[:MOST_DIFFERENCES_TOLD]
