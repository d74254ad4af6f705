"""Just enough of Klipper to load the plugin. Plays a JSON scenario and prints each state."""
import contextlib
import json
import math
import sys
from types import SimpleNamespace

import unring_pulses

scenario = json.load(sys.stdin)
firmware = {}
said = []


class HostError(Exception):
    pass


def set_shaper_params(stepper, axis, count, amplitudes, times):
    if count > scenario.get("capacity", 10):
        return -1
    firmware[axis.decode()] = amplitudes[:count]
    return 0


chelper = SimpleNamespace(
    get_ffi=lambda: (None, SimpleNamespace(input_shaper_set_shaper_params=set_shaper_params))
)


class OwnShaper:
    def __init__(self, axis):
        self.axis, self.is_on = axis, True

    def set_shaper_kinematics(self, stepper):
        firmware[self.axis] = "own" if self.is_on else "none"


class InputShaper:
    def __init__(self):
        self.shapers = [OwnShaper(axis) for axis in "xyz"]

    def _update_input_shaping(self, error=None):
        for shaper in self.shapers:
            shaper.set_shaper_kinematics(None)

    def switch(self, is_on):
        for shaper in self.shapers:
            shaper.is_on = is_on
        self._update_input_shaping()

    def disable_shaping(self):
        self.switch(False)

    def enable_shaping(self):
        self.switch(True)


class ExtruderStepper:
    def __init__(self):
        self.pressure_advance = self.pressure_advance_smooth_time = 0.0
        self.stops = 0

    def _set_pressure_advance(self, advance, smooth_time):
        self.stops += smooth_time != self.pressure_advance_smooth_time
        self.pressure_advance, self.pressure_advance_smooth_time = advance, smooth_time

    def command(self, command):
        def given(name, default):
            return float(command.values[name]) if name in command.values else default

        self._set_pressure_advance(
            given("ADVANCE", self.pressure_advance),
            given("SMOOTH_TIME", self.pressure_advance_smooth_time),
        )


class Section:
    def __init__(self, options):
        self.get = lambda option, default, note_valid: options.get(option, default)


class Command:
    def __init__(self, words):
        self.values = dict(word.split("=") for word in words)
        self.respond_info = said.append

    def get_int(self, name, default, minval, maxval):
        value = int(self.values[name]) if name in self.values else default
        if value is not None and not minval <= value <= maxval:
            raise HostError(f"{name} is out of range")
        return value


class Host:
    """The printer, its config, reactor, G-code dispatcher, toolhead and kinematics in one."""

    NEVER = math.inf
    error = config_error = HostError

    def __init__(self):
        self.shaper = InputShaper()
        self.handlers, self.timers = [], {}
        self.commands = dict.fromkeys(["SET_VELOCITY_LIMIT", "CANCEL_PRINT", "M24"], lambda _: None)
        self.commands["SET_INPUT_SHAPER"] = lambda command: self.shaper.switch(
            command.values.get("SHAPER_FREQ_X") != "0"
        )
        self.extruder_stepper = ExtruderStepper()
        self.commands["SET_PRESSURE_ADVANCE"] = self.extruder_stepper.command
        self.getsection = lambda name: Section(scenario.get("config", {}).get(name, {}))
        self.respond_info = said.append
        self.status = {"state": "standby", "is_active": False, "is_paused": False}
        self.status.update(axis_minimum=[0, 0], axis_maximum=[200, 200])
        self.get_printer = self.get_reactor = self.get_kinematics = lambda: self
        self.check_move = self.dwell = lambda _: None
        self.is_shutdown = lambda: False
        self.monotonic = lambda: 0
        self.get_mutex = contextlib.nullcontext
        self.get_status = lambda eventtime: self.status
        self.get = scenario["options"].get
        self.load_object = lambda config, name: self.shaper
        self.register_timer = lambda callback: callback
        self.update_timer = self.timers.__setitem__

    def lookup_object(self, name, default=None):
        return self if name != "dual_carriage" or scenario.get("dualCarriage") else default

    def register_event_handler(self, event, handler):
        self.handlers.append((event, handler))

    def register_command(self, name, handler, desc=None):
        if handler is None:
            return self.commands.pop(name, None)
        self.commands[name] = handler

    def send(self, event, *details):
        for name, handler in self.handlers:
            if name == event:
                handler(*details)

    def run(self, step):
        if isinstance(step, str):
            name, *words = step.split()
            return self.commands[name](Command(words))
        if "status" in step:
            self.status.update(step["status"])
            for timer in [timer for timer, when in self.timers.items() if when < self.NEVER]:
                self.timers[timer] = timer(0)
        if "shaper" in step:
            getattr(self.shaper, step["shaper"])()
        if "event" in step:
            self.send(step["event"], *step.get("details", []))
        if "homing" in step:
            stepper = SimpleNamespace(is_active_axis=lambda axis: axis == step["homing"])
            endstop = SimpleNamespace(get_steppers=lambda: [stepper])
            move = SimpleNamespace(get_mcu_endstops=lambda: [endstop])
            self.send("homing:homing_move_begin", move)
        if "move" in step:
            start, end = step["move"]
            limits = {}
            self.check_move(SimpleNamespace(
                start_pos=start,
                end_pos=end,
                axes_r=[(b - a) / math.hypot(end[0] - start[0], end[1] - start[1])
                        for a, b in zip(start, end)],
                limit_speed=lambda speed, accel: limits.update(speed=speed, accel=accel),
            ))
            return {name: value for name, value in limits.items() if value < math.inf}


def play():
    host = Host()
    try:
        plugin = unring_pulses.load_config(host)
        host.shaper._update_input_shaping()
        host.send("klippy:connect")
        extruder = host.extruder_stepper
        extruder._set_pressure_advance(0.04, 0.04)
        if scenario.get("macroDropsParameters"):
            renamed = host.commands["SET_VELOCITY_LIMIT"]
            host.commands["SET_VELOCITY_LIMIT"] = lambda command: renamed(Command([]))
        said.clear()
        host.send("klippy:ready")
        states = []
        for step in [{}, *scenario["steps"]]:
            limits = host.run(step)
            states.append({**plugin.get_status(0), **firmware, "said": said[:], "limits": limits})
            states[-1].update(smooth=extruder.pressure_advance_smooth_time, stops=extruder.stops)
            said.clear()
        return {"states": states}
    except HostError as error:
        return {"error": str(error)}


if "variants" in scenario:
    results = []
    for scenario["options"] in scenario["variants"]:
        results.append(play())
    print(json.dumps(results))
else:
    print(json.dumps(play()))
