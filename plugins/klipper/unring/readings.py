"""What the running printer says of itself."""
from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING, Mapping

from .overrides import LIMITS, first_extruder_stepper

if TYPE_CHECKING:
    from .host import Printer, Settings

# The sections that bear on motion, or that tell one firmware from another.
SECTIONS = re.compile(
    r"printer|extruder|stepper_[xy]|carriage .*|gcode_arcs|firmware_retraction|danger_options"
)
SHAPER_OPTIONS = ("shaper_type", "shaper_freq", "damping_ratio", "smoother_freq")
NEEDED = {
    "virtual_sdcard": "next_file_position must_pause_work work_timer is_cmd_from_sd",
    "gcode": "ready_gcode_handlers run_script_from_command",
    "gcode_move": "last_position base_position move_with_transform speed speed_factor cmd_G1",
    "toolhead": "max_velocity max_accel square_corner_velocity _calc_junction_deviation check_busy",
    "input_shaper": "shapers _update_input_shaping",
}


def is_known_firmware(printer: Printer) -> bool:
    for name, attributes in NEEDED.items():
        found = printer.lookup_object(name, None)
        if found is not None and not all(hasattr(found, each) for each in attributes.split()):
            return False
    axes = getattr(printer.lookup_object("input_shaper", None), "shapers", [])
    if not all(hasattr(axis, each) for axis in axes for each in ("n", "params", "disable_shaping")):
        return False
    # Kalico's bleeding-edge branch sets its advance in another way.
    set_advance = getattr(type(first_extruder_stepper(printer)), "_set_pressure_advance", None)
    if not set_advance or set_advance.__code__.co_argcount != 3:
        return False
    # Vendors' loops look at the lines that they read, such as to recover from a power cut.
    names = getattr(type(printer.lookup_object("virtual_sdcard")), "work_handler").__code__.co_names
    return "next_file_position" in names and not {"startswith", "find", "write"} & set(names)


def differences(live: Settings, expected: Settings) -> Settings:
    """The live values that are not as expected. The child expects None where it does not care."""

    def differs(value: object, wanted: object) -> bool:
        if isinstance(value, float) and isinstance(wanted, (int, float)):
            return not math.isclose(value, wanted, rel_tol=1e-7, abs_tol=1e-7)
        return wanted is not None

    return {
        name: value
        for name, value in live.items()
        if value != expected.get(name) and differs(value, expected.get(name))
    }


class Readings:
    def __init__(self, printer: Printer) -> None:
        self.printer = printer
        self.toolhead = printer.lookup_object("toolhead")
        self.gcode_move = printer.lookup_object("gcode_move")
        self.stepper = first_extruder_stepper(printer)
        self.limits = [each for each in LIMITS if hasattr(self.toolhead, each[0])]

    def _status(self, name: str) -> Mapping[str, object]:
        found = self.printer.lookup_object(name, None)
        return found.get_status(self.printer.get_reactor().monotonic()) if found else {}

    def settings(self) -> Settings:
        """All that compensation depends on, by its names in printer.cfg where it has one."""
        state, stepper = self.gcode_move, self.stepper
        return {
            **{name: getattr(self.toolhead, key) for key, name in self.limits},
            "speed_factor": 6000 * state.speed_factor,
            "extrude_factor": 100 * state.extrude_factor,
            "pressure_advance": getattr(stepper, "pressure_advance", None),
            "pressure_advance_smooth_time": getattr(stepper, "pressure_advance_smooth_time", None),
            "absolute_coordinates": state.absolute_coord,
            "absolute_extrude": state.absolute_extrude,
            "origin_x": state.base_position[0],
            "origin_y": state.base_position[1],
            "origin_z": state.base_position[2],
            "toolhead": self._toolhead_commands(),
            "is_tuning": self._is_tuning(),
        }

    def _toolhead_commands(self) -> str:
        """The lines that would select the toolhead which is printing."""
        lines = [f"ACTIVATE_EXTRUDER EXTRUDER={self.toolhead.get_extruder().get_name()}"]
        carriages = self._status("dual_carriage")
        for index in 0, 1:
            mode = carriages.get(f"carriage_{index}", "INACTIVE")
            if mode != "INACTIVE":
                lines.append(f"SET_DUAL_CARRIAGE CARRIAGE={index} MODE={mode}")
        return "\n".join(lines)

    def _is_tuning(self) -> bool:
        is_active = getattr(self.printer.lookup_object("tuning_tower", None), "is_active", None)
        return bool(is_active and is_active())

    def place(self) -> dict[str, object]:
        """The rest of what a run starts from."""
        status = self._status("gcode_move")
        shapers = getattr(self.printer.lookup_object("input_shaper", None), "shapers", [])
        return {
            "position": status["gcode_position"],
            "isHomed": set("xyz") <= set(str(self._status("toolhead")["homed_axes"])),
            "feed": status["speed"],
            "arcPlane": getattr(self.printer.lookup_object("gcode_arcs", None), "plane", 0),
            "shaper": {
                f"{option}_{axis}": value if option == "shaper_type" else float(value)
                for axis, shaper in zip("xy", shapers)
                for option, value in shaper.params.get_status().items()
                if option in SHAPER_OPTIONS
            },
        }

    def configuration(self, file_size: int) -> dict[str, object]:
        settings = self._status("configfile")["settings"]
        sections = settings.items() if isinstance(settings, dict) else []
        start = self.printer.get_start_args()
        return {
            "sections": {name: options for name, options in sections if SECTIONS.fullmatch(name)},
            "version": start.get("software_version"),
            "fileSize": file_size,
        }

    def obstacle(self) -> str:
        """What rules compensation out, if anything."""
        if self._is_tuning():
            return "TUNING_TOWER is testing a setting"
        handlers = self.printer.lookup_object("gcode").ready_gcode_handlers
        arcs = self.printer.lookup_object("gcode_arcs", None)
        for name in "G0", "G1", "G2", "G3":
            owner = getattr(handlers.get(name), "__self__", None)
            if owner is not (self.gcode_move if name < "G2" else arcs):
                return f"a macro or plugin has redefined {name}, and compensation would bypass it"
        return ""

    def is_standing(self) -> bool:
        now = self.printer.get_reactor().monotonic()
        queued_until, print_time, _ = self.toolhead.check_busy(now)
        return queued_until <= print_time

    def is_skipping(self) -> bool:
        found = self.printer.lookup_object("exclude_object", None)
        return bool(getattr(found, "in_excluded_region", False))

    def is_paused(self) -> bool:
        return self._status("print_stats")["state"] == "paused"
