"""Puts the pulses in the place of [input_shaper]'s own, leaving its settings untouched."""
from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Callable

from .pulse_set import PulseSet

if TYPE_CHECKING:
    from .host import Config, Printer


class AxisStandIn:
    """What [input_shaper] asks of an axis when it sets up a stepper."""

    def __init__(self, printer: Printer, pulses: PulseSet, set_params: Callable[..., int]) -> None:
        self.printer = printer
        self.pulses = pulses
        self.set_params = set_params

    def _load(self, stepper_kinematics: object, count: int) -> bool:
        axis, amplitudes, times = self.pulses.axis, self.pulses.amplitudes, self.pulses.times
        return self.set_params(stepper_kinematics, axis.encode(), count, amplitudes, times) == 0

    def set_shaper_kinematics(self, stepper_kinematics: object) -> bool:
        count = len(self.pulses.times)
        if self._load(stepper_kinematics, count):
            return True
        # This can only happen at start-up. The firmware does not state its limit, so it is tried.
        most = next((n for n in range(count, 0, -1) if self._load(stepper_kinematics, n)), 0)
        raise self.printer.config_error(
            f"[unring_pulses] has {count} pulses for {self.pulses.axis.upper()}, but this firmware "
            f'holds {most}. Run "unring pulses --max-pulses {most}" and paste the new section.'
        )

    def get_step_generation_window(self) -> float:
        """Klipper v0.11 asks how far the pulses reach from their centre."""
        amplitudes, times = self.pulses.amplitudes, self.pulses.times
        centre = sum(a * t for a, t in zip(amplitudes, times)) / sum(amplitudes)
        return max(abs(time - centre) for time in times)

    # The name on Kalico's bleeding-edge branch.
    update_stepper_kinematics = set_shaper_kinematics


class ShaperHook:
    """Calls `on_testing` when a resonance test switches shaping off (True) or back on."""

    def __init__(
        self,
        config: Config,
        pulses: list[PulseSet],
        active: bool,
        on_testing: Callable[[bool], None],
    ) -> None:
        self.printer = config.get_printer()
        self.shaper = shaper = self.printer.load_object(config, "input_shaper")
        if not hasattr(shaper, "_update_input_shaping"):
            raise config.error(
                "[unring_pulses] does not know this firmware's [input_shaper]. "
                "Update Unring, or remove the section."
            )
        if getattr(shaper, "config_extruder_names", None):
            raise config.error(
                "[unring_pulses] cannot shape an extruder. "
                "Remove enabled_extruders from [input_shaper]."
            )
        # Klipper and Kalico keep chelper in different packages, so [input_shaper]'s is borrowed.
        library = sys.modules[type(shaper).__module__].chelper.get_ffi()[1]
        set_params = library.input_shaper_set_shaper_params
        self.stand_ins = [AxisStandIn(self.printer, axis, set_params) for axis in pulses]
        self.look_back_seconds = max(axis.times[-1] for axis in pulses)
        self.active = active

        def noting(testing: bool, switch: Callable[[], None]) -> Callable[[], None]:
            def noted() -> None:
                on_testing(testing)
                switch()
            return noted

        shaper.disable_shaping = noting(True, shaper.disable_shaping)
        shaper.enable_shaping = noting(False, shaper.enable_shaping)
        self.update_steppers = shaper._update_input_shaping
        setattr(shaper, "_update_input_shaping", self._update)

    def _update(self, error: object = None) -> None:
        own = self.shaper.shapers
        if self.active:
            # X and Y come first. A Z shaper stays as it is.
            self.shaper.shapers = [*self.stand_ins, *own[2:]]
        try:
            self.update_steppers(error=error)
        finally:
            self.shaper.shapers = own

    def set_active(self, active: bool) -> None:
        """Brings the toolhead to rest if this changes anything."""
        if active == self.active or self.printer.is_shutdown():
            return
        if active:
            # Otherwise the pulses would reach back into moves whose steps are already made.
            self.printer.lookup_object("toolhead").dwell(self.look_back_seconds)
        self.active = active
        self._update()
