"""As much of Klipper as [unring] touches, with no planner and no Jinja.

Usage: stand_in_klipper.py PLUGINS_FOLDER PRINTER_CFG
"""
import configparser
import importlib
import logging
import sys
import threading
import time
from types import SimpleNamespace as Bag


class CommandError(Exception):
    pass


class Reactor:
    """Threads that take turns, in place of greenlets."""

    monotonic = staticmethod(time.monotonic)

    def __init__(self):
        self.turn = threading.Lock()

    def pause(self, until):
        self.turn.release()
        time.sleep(max(until - time.monotonic(), 0.0001))
        self.turn.acquire()
        return time.monotonic()

    def register_callback(self, callback):
        def run():
            with self.turn:
                callback(time.monotonic())

        threading.Thread(target=run).start()


class Mutex:
    users = 0
    is_locked = False

    def __enter__(self):
        self.users += 1
        while self.is_locked:
            reactor.pause(0)
        self.is_locked = True

    def __exit__(self, *error):
        self.users -= 1
        self.is_locked = False


class Dispatch:
    def __init__(self):
        self.ready_gcode_handlers, self.mutex = {}, Mutex()

    def register_command(self, name, handler, desc=None):
        self.ready_gcode_handlers[name] = handler

    def register_output_handler(self, handler):
        self.output = handler

    def respond_info(self, text):
        self.output(f"// {text}")

    def get_mutex(self):
        return self.mutex

    def run_script(self, script):
        with self.mutex:
            self.run_script_from_command(script)

    def run_script_from_command(self, script):
        for name, *words in filter(None, (x.split(";")[0].split() for x in script.split("\n"))):
            given = dict(w.split("=") if "=" in w else (w[0], w[1:]) for w in words)
            self.ready_gcode_handlers.get(name, lambda command: None)(Bag(
                error=CommandError,
                respond_info=self.respond_info,
                get_command_parameters=lambda: given,
                text=given.get,
                number=lambda key, otherwise=None: float(given[key]) if key in given else otherwise,
            ))


class Toolhead:
    def __init__(self):
        self.max_velocity, self.max_accel = map(float, map(config["printer"].get, self.LIMITS[:2]))
        self.filament_accel = float(config["extruder"]["max_extrude_only_accel"])
        self.square_corner_velocity, self.min_cruise_ratio = 5.0, 0.5
        self.position, self.lookahead = [0.0] * 4, Bag(add_move=lambda move: None)

    LIMITS = "max_velocity", "max_accel", "square_corner_velocity"
    dwell = wait_moves = flush_step_generation = _calc_junction_deviation = lambda *given: None

    def get_extruder(self):
        return Bag(get_name=lambda: "extruder")

    def get_position(self):
        return list(self.position)

    def move(self, to, speed):
        distances = [end - start for start, end in zip(self.position, to)]
        if not 0 <= to[0] <= 250:
            raise CommandError("Move out of range")
        if any(distances):
            self.position = list(to)
            self.lookahead.add_move(Bag(
                end_pos=list(to),
                axes_d=distances,
                accel=self.max_accel if any(distances[:3]) else self.filament_accel,
                max_cruise_v2=min(speed, self.max_velocity) ** 2,
            ))

    def get_status(self, now):
        status = {name: getattr(self, name) for name in self.LIMITS}
        status["minimum_cruise_ratio"] = self.min_cruise_ratio
        return {**status, "homed_axes": "xyz", "position": self.get_position()}

    def cmd_SET_VELOCITY_LIMIT(self, command):
        for name in (*self.LIMITS, "min_cruise_ratio"):
            word = name.replace("max_", "").replace("min_", "minimum_").upper()
            setattr(self, name, command.number(word, getattr(self, name)))

    def cmd_M204(self, command):
        self.max_accel = command.number("S")

    def cmd_M400(self, command):
        self.wait_moves()


class GcodeMove:
    def __init__(self):
        self.last_position, self.base_position = [0.0] * 4, [0.0] * 4
        self.absolute_coord = self.absolute_extrude = True
        self.speed, self.speed_factor, self.extrude_factor = 25.0, 1 / 60, 1.0
        self.move_with_transform = toolhead.move
        gcode.register_command("G0", self.cmd_G1)
        for name, on, off in ("absolute_coord", "G90", "G91"), ("absolute_extrude", "M82", "M83"):
            gcode.register_command(on, lambda command, name=name: setattr(self, name, True))
            gcode.register_command(off, lambda command, name=name: setattr(self, name, False))

    def cmd_G1(self, command):
        for i, axis in enumerate("XYZE"):
            if command.text(axis):
                value = command.number(axis) * (self.extrude_factor if i == 3 else 1)
                is_absolute = self.absolute_coord and (i < 3 or self.absolute_extrude)
                start = self.base_position if is_absolute else self.last_position
                self.last_position[i] = start[i] + value
        self.speed = command.number("F", self.speed / self.speed_factor) * self.speed_factor
        self.move_with_transform(self.last_position, self.speed)

    def cmd_G92(self, command):
        self.base_position[3] = self.last_position[3] - command.number("E") * self.extrude_factor

    def cmd_M220(self, command):
        feed, self.speed_factor = self.speed / self.speed_factor, command.number("S") / 6000
        self.speed = feed * self.speed_factor

    def cmd_M221(self, command):
        filament = self.get_status(0)["gcode_position"][3]
        self.extrude_factor = command.number("S") / 100
        self.base_position[3] = self.last_position[3] - filament * self.extrude_factor

    def cmd_SET_KINEMATIC_POSITION(self, command):
        self.last_position[:3] = toolhead.position[:3] = [command.number(axis) for axis in "XYZ"]

    def cmd_SET_GCODE_OFFSET(self, command):
        step = command.number("Z", self.base_position[2]) - self.base_position[2]
        step += command.number("Z_ADJUST", 0)
        self.base_position[2] += step
        if command.number("MOVE"):
            self.last_position[2] += step
            self.move_with_transform(self.last_position, self.speed)

    def cmd_SAVE_GCODE_STATE(self, command):
        self.saved = list(self.last_position), self.speed, self.absolute_extrude

    def cmd_RESTORE_GCODE_STATE(self, command):
        position, self.speed, self.absolute_extrude = self.saved
        self.base_position[3] += self.last_position[3] - position[3]
        self.last_position[:3] = position[:3]
        self.move_with_transform(self.last_position, self.speed)

    def get_status(self, now):
        position = [at - base for at, base in zip(self.last_position, self.base_position)]
        return {
            "gcode_position": [*position[:3], position[3] / self.extrude_factor],
            "speed": self.speed / self.speed_factor,
            "speed_factor": 60 * self.speed_factor,
            "extrude_factor": self.extrude_factor,
            "absolute_coordinates": self.absolute_coord,
            "absolute_extrude": self.absolute_extrude,
        }


class ExcludeObject:
    def __init__(self):
        self.excluded, self.current, self.skipped, self.filament = set(), None, 0.0, 0.0

    def cmd_EXCLUDE_OBJECT(self, command):
        if not self.excluded:
            self.filament, gcode_move.move_with_transform = toolhead.position[3], self.move
        self.excluded.add(command.text("NAME"))

    def cmd_EXCLUDE_OBJECT_START(self, command):
        self.current = command.text("NAME")

    def cmd_EXCLUDE_OBJECT_END(self, command):
        self.current = None

    def move(self, to, speed):
        self.in_excluded_region = self.current in self.excluded
        if self.in_excluded_region:
            self.skipped += to[3] - self.filament
        else:
            toolhead.move([*to[:3], to[3] - self.skipped], speed)
        self.filament = to[3]


class AxisShaper:
    def __init__(self, axis):
        self.n, self.hertz = 3, config["input_shaper"][f"shaper_freq_{axis}"]
        self.params = Bag(get_status=lambda: {"shaper_type": "mzv", "shaper_freq": self.hertz})
        self.set_shaper_kinematics = lambda kinematics: True

    def disable_shaping(self):
        self.saved, self.n = self.n, 0

    def enable_shaping(self):
        self.n = self.saved


class InputShaper:
    def __init__(self):
        self.shapers = [AxisShaper("x"), AxisShaper("y")]

    def _update_input_shaping(self, error=None):
        toolhead.flush_step_generation()
        self.shapers[0].set_shaper_kinematics(None)

    def cmd_SET_INPUT_SHAPER(self, command):
        x = self.shapers[0]
        x.hertz = f"{command.number('SHAPER_FREQ_X', float(x.hertz)):.3f}"
        x.n = 3 if float(x.hertz) else 0
        self._update_input_shaping()


class Extruder:
    def __init__(self):
        self.extruder_stepper = self
        self._set_pressure_advance(float(config["extruder"]["pressure_advance"]), 0.04)

    def _set_pressure_advance(self, advance, smooth_time):
        self.pressure_advance, self.pressure_advance_smooth_time = advance, smooth_time

    def cmd_SET_PRESSURE_ADVANCE(self, command):
        advance, smooth_time = self.get_status(0).values()
        self._set_pressure_advance(
            command.number("ADVANCE", advance), command.number("SMOOTH_TIME", smooth_time)
        )

    def get_status(self, now):
        smooth_time = self.pressure_advance_smooth_time
        return {"pressure_advance": self.pressure_advance, "smooth_time": smooth_time}


class SdCard:
    current_file = work_timer = None
    file_position = next_file_position = file_size = 0
    must_pause_work = is_from_file = False
    state = "standby"

    def is_active(self):
        return self.work_timer is not None

    def is_cmd_from_sd(self):
        return self.is_from_file

    def cmd_SDCARD_PRINT_FILE(self, command):
        if self.current_file:
            self.current_file.close()
        excluded.__init__()
        gcode_move.move_with_transform = toolhead.move
        gcode_move.last_position = toolhead.get_position()
        path = f"{config['virtual_sdcard']['path']}/{command.text('FILENAME')}"
        self.current_file = open(path, encoding="utf8", newline="")
        self.file_position, self.file_size = 0, self.current_file.seek(0, 2)
        self.cmd_M24(command)

    def cmd_M24(self, command):
        self.must_pause_work, self.work_timer = False, True
        reactor.register_callback(self.work_handler)

    def cmd_M25(self, command):
        self.must_pause_work = True
        while self.work_timer and not self.is_from_file:
            reactor.pause(0)

    def cmd_M26(self, command):
        self.file_position = int(command.number("S"))

    def cmd_PAUSE(self, command):
        gcode.run_script_from_command("M25\nSAVE_GCODE_STATE")

    def cmd_RESUME(self, command):
        gcode.run_script_from_command("RESTORE_GCODE_STATE\nM24")

    def cmd_CANCEL_PRINT(self, command):
        self.cmd_M25(command)
        self.current_file.close()
        self.current_file, self.state = None, "cancelled"

    def work_handler(self, now):
        self.current_file.seek(self.file_position)
        self.state, lines = "printing", []
        while not self.must_pause_work:
            if not lines or gcode.mutex.users:
                lines = lines or self.current_file.read(8192).split("\n")[:-1]
                if not lines:
                    self.current_file.close()
                    self.current_file, self.state = None, "complete"
                    break
                reactor.pause(0)
                continue
            line = lines.pop(0)
            self.next_file_position = after = self.file_position + len(line.encode()) + 1
            try:
                self.is_from_file = True
                gcode.run_script(line)
            except CommandError:
                self.state = "error"
                break
            finally:
                self.is_from_file = False
            self.file_position = self.next_file_position
            if self.file_position != after:
                self.current_file.seek(self.file_position)
                lines = []
        self.work_timer, self.state = None, "paused" if self.state == "printing" else self.state


def with_commands(found):
    for name in dir(found):
        if name.startswith("cmd_"):
            gcode.register_command(name[4:], getattr(found, name))
    return found


def section(name):
    return Bag(
        error=ValueError,
        get_printer=lambda: printer,
        get=config[name].get,
        getchoice=lambda option, choices, default: choices[config[name].get(option, default)],
    )


logging.basicConfig()
sys.path.append(sys.argv[1])
config = configparser.RawConfigParser(strict=False)
config.read(sys.argv[2])
reactor, gcode, handlers = Reactor(), Dispatch(), []
toolhead, sdcard = with_commands(Toolhead()), with_commands(SdCard())
gcode_move, excluded = with_commands(GcodeMove()), with_commands(ExcludeObject())
settings = {name: dict(config[name]) for name in config.sections()}
objects = {
    "gcode": gcode,
    "toolhead": toolhead,
    "gcode_move": gcode_move,
    "virtual_sdcard": sdcard,
    "exclude_object": excluded,
    "input_shaper": with_commands(InputShaper()),
    "extruder": with_commands(Extruder()),
    "print_stats": Bag(get_status=lambda now: {"state": sdcard.state}),
    "configfile": Bag(get_status=lambda now: {"settings": settings}),
}
for title, options in settings.items():
    if title.startswith("gcode_macro "):
        name, script = title.split()[1], options["gcode"]
        if "rename_existing" in options:
            gcode.register_command(options["rename_existing"], gcode.ready_gcode_handlers[name])
        gcode.register_command(name, lambda command, s=script: gcode.run_script_from_command(s))
printer = Bag(
    command_error=CommandError,
    get_reactor=lambda: reactor,
    get_start_args=lambda: {"config_file": sys.argv[2], "software_version": "v0.13.0-300-g0"},
    is_shutdown=lambda: False,
    lookup_object=objects.get,
    register_event_handler=lambda event, handler: handlers.append((event, handler)),
)
with reactor.turn:
    for name in "unring", "scenarios":
        objects[name] = importlib.import_module(name).load_config(section(name))
    for wanted in "klippy:connect", "klippy:ready":
        for event, handler in handlers:
            if event == wanted:
                handler()
