"""Shortens pressure advance's smooth time while the pulses keep the nozzle sharp."""
from __future__ import annotations

import logging
import math
from typing import TYPE_CHECKING, Callable

from .pulse_set import read_limit

if TYPE_CHECKING:
    from .host import Config, ExtruderStepper

# Each change stops the head, so a larger advance lengthens the smooth time in steps of this.
STEP_SECONDS = 0.005


class SmoothTime:
    """Acts on the first extruder. A smooth time that anyone sets is kept as the printer's own,
    and holds whenever it is the shorter one or the pulses are not in force."""

    def __init__(self, config: Config, is_active: Callable[[], bool]) -> None:
        self.printer = config.get_printer()
        self.designed = self.wanted = read_limit(config, "pressure_advance_smooth_time")
        self.most_advance = read_limit(config, "max_pressure_advance")
        self.is_active = is_active
        self.stepper: ExtruderStepper | None = None
        self.own: float | None = None
        if math.isfinite(self.designed):
            # The extruder connects after this, and so sets its configured values through the hook.
            self.printer.register_event_handler("klippy:connect", self._hook)
            self.printer.register_event_handler("virtual_sdcard:reset_file", self._start_afresh)

    def _hook(self) -> None:
        found = getattr(self.printer.lookup_object("extruder", None), "extruder_stepper", None)
        if found is None or not hasattr(found, "_set_pressure_advance"):
            logging.warning("[unring_pulses] cannot set this firmware's smooth time.")
            return
        stepper: ExtruderStepper = found
        self.stepper = stepper
        set_advance = stepper._set_pressure_advance

        def set_with_ours(advance: float, smooth_time: float) -> None:
            # A command without SMOOTH_TIME passes the very object that is in force.
            if self.own is None or smooth_time is not stepper.pressure_advance_smooth_time:
                self.own = smooth_time
            if advance * self.designed > self.most_advance * self.wanted:
                needed = self.designed * advance / self.most_advance
                self.wanted = round(math.ceil(needed / STEP_SECONDS) * STEP_SECONDS, 6)
            set_advance(advance, self._due(self.own))

        setattr(stepper, "_set_pressure_advance", set_with_ours)

    def _due(self, own: float) -> float:
        return min(own, self.wanted) if self.is_active() else own

    def _start_afresh(self) -> None:
        """A larger advance that an earlier print used no longer counts."""
        if self.stepper and self.stepper.pressure_advance <= self.most_advance:
            self.wanted = self.designed
            self.refresh()

    def refresh(self) -> None:
        """Brings the toolhead to rest if this changes anything."""
        stepper = self.stepper
        if stepper is None or self.own is None or self.printer.is_shutdown():
            return
        in_force = stepper.pressure_advance_smooth_time
        if in_force != self._due(self.own):
            stepper._set_pressure_advance(stepper.pressure_advance, in_force)
