"""[scenarios]: a Klipper module that prints the files of scenarios.json, does things to each print
at given bytes, and writes what happened to results.json. It runs in the stand-in too."""
import json
import os
import signal
import sys
import time
import traceback

STATE = "speed_factor extrude_factor speed absolute_coordinates absolute_extrude gcode_position"
LIMITS = "max_velocity max_accel square_corner_velocity minimum_cruise_ratio max_accel_to_decel"


class Scenarios:
    def __init__(self, config):
        self.printer = config.get_printer()
        self.reactor = self.printer.get_reactor()
        self.folder = os.path.dirname(self.printer.get_start_args()["config_file"])
        self.is_shaped, self.advance, self.result, self.scenario = True, None, {}, {}
        with open(os.path.join(self.folder, "scenarios.json")) as file:
            self.given = json.load(file)
        self.printer.register_event_handler("klippy:connect", self.set_constants)
        self.printer.register_event_handler("klippy:connect", self.watch)
        self.printer.register_event_handler(
            "klippy:ready", lambda: self.reactor.register_callback(self.run_all)
        )

    def set_constants(self):
        package = type(self.printer.lookup_object("unring")).__module__
        # However busy the computer is, a print waits for its child unless the test says not.
        patient = ("job", {"STARTING_PATIENCE": 600})
        for module, values in [patient, *self.given["constants"].items()]:
            vars(sys.modules[f"{package}.{module}"]).update(values)

    def watch(self):
        """Sees what reaches the motors, from beneath the plugin."""
        find = self.printer.lookup_object
        self.gcode, self.toolhead, self.sd = find("gcode"), find("toolhead"), find("virtual_sdcard")
        self.gcode.register_output_handler(lambda text: self.result["console"].append(text))
        self.result = {"console": []}
        axis, stepper = find("input_shaper").shapers[0], find("extruder").extruder_stepper
        queue = getattr(self.toolhead, "lookahead", None) or self.toolhead.move_queue
        set_shaper, set_advance = axis.set_shaper_kinematics, stepper._set_pressure_advance
        add_move = queue.add_move

        def note_shaper(kinematics):
            self.is_shaped = axis.n > 0
            return set_shaper(kinematics)

        def note_advance(*values):
            self.advance = values
            set_advance(*values)

        def note_move(move):
            if self.scenario.get("logsMoves"):
                self.moves.append((move, self.is_shaped, self.advance))
            return add_move(move)

        axis.set_shaper_kinematics, stepper._set_pressure_advance = note_shaper, note_advance
        self.advance = stepper.pressure_advance, stepper.pressure_advance_smooth_time
        self.note_moves = lambda on: setattr(queue, "add_move", note_move if on else add_move)
        # In batch mode no clock runs, so the queue only runs dry when a scenario says so.
        self.toolhead.check_busy = lambda now: (0.0 if self.is_dry() else 1e9, 0.0, False)

    def is_dry(self):
        job = self.printer.lookup_object("unring").job
        return bool(job and job.child and (self.is_signalled or not job.child.has_given_block))

    def status(self, name, fields=None):
        status = self.printer.lookup_object(name).get_status(self.reactor.monotonic())
        return {key: status[key] for key in fields.split() if key in status} if fields else status

    def state(self):
        return {
            "byte": self.sd.file_position,
            **self.status("gcode_move", STATE),
            **self.status("toolhead", LIMITS + " position"),
            **self.status("extruder", "pressure_advance smooth_time"),
            "shaper": self.printer.lookup_object("input_shaper").shapers[0].params.get_status(),
            "isShaped": self.is_shaped,
            "advanceInForce": self.advance,
            "unring": self.status("unring"),
            "print": self.status("print_stats")["state"],
        }

    def child(self):
        file = self.printer.lookup_object("unring").file
        return file and file.job.child and file.job.child.process

    def wait_until(self, condition, step=0.002):
        while not condition():
            job = self.printer.lookup_object("unring").job
            wait = step or (0.005 if job and job.is_waiting else 0)
            self.reactor.pause(self.reactor.monotonic() + wait)

    def send(self, script):
        try:
            self.gcode.run_script_from_command(script)
        except self.printer.command_error:
            pass

    def act(self, event):
        self.wait_until(lambda: self.sd.file_position >= event["at"] or not self.sd.is_active(), 0)
        with self.gcode.get_mutex():
            self.result["events"].append(self.state())
            self.processes.append(self.child())
            if "signal" in event and self.child():
                self.child().send_signal(getattr(signal, event["signal"]))
                self.is_signalled = True
            self.send(event.get("gcode", ""))
            if event.get("isHeating"):
                job = self.printer.lookup_object("unring").job
                self.wait_until(lambda: not job.reason or job.is_warm(), 0.02)
        if "then" in event:
            self.wait_until(lambda: not self.sd.is_active())
            self.reactor.pause(self.reactor.monotonic() + 0.02)
            self.result["events"][-1]["meanwhile"] = self.state()
            with self.gcode.get_mutex():
                self.send(event["then"])

    def run(self, scenario):
        self.scenario, self.moves, self.processes, self.is_signalled = scenario, [], [], False
        self.result = result = {"console": [], "events": []}
        self.note_moves(scenario.get("logsMoves"))
        self.gcode.run_script(scenario["before"])
        plugin = self.printer.lookup_object("unring")
        plugin.command = scenario.get("command", self.command)
        self.sd.work_handler = plugin.read_file if scenario.get("isBare") else plugin._read_file
        # With no clock to hold it back, one step would run past every event.
        job = sys.modules[f"{type(plugin).__module__}.job"]
        self.step_seconds = getattr(self, "step_seconds", job.STEP_SECONDS)
        job.STEP_SECONDS = 0 if "events" in scenario else self.step_seconds
        result["start"], result["console"], self.moves = self.state(), [], []
        started = time.process_time()
        self.gcode.run_script(f"SDCARD_PRINT_FILE FILENAME={scenario['file']}")
        for event in scenario.get("events", []):
            self.act(event)
        self.wait_until(lambda: not self.sd.is_active(), 0.02)
        self.gcode.run_script("M400")
        result["cpuSeconds"] = time.process_time() - started
        self.wait_until(lambda: not self.child(), 0.02)
        self.wait_until(lambda: all(each.returncode is not None for each in self.processes if each))
        result["end"] = self.state()
        result["moves"] = [
            {
                "to": move.end_pos[:3],
                "filament": move.axes_d[3],
                "accel": move.accel,
                "speed": move.max_cruise_v2**0.5,
                "planned": [getattr(move, name, 0) for name in ("start_v", "cruise_v", "end_v")],
                "isShaped": is_shaped,
                "advance": advance,
            }
            for move, is_shaped, advance in self.moves
        ]
        return result

    def run_all(self, eventtime):
        try:
            self.command = self.printer.lookup_object("unring").command
            results = [self.run(scenario) for scenario in self.given["scenarios"]]
            with open(os.path.join(self.folder, "results.json"), "w") as file:
                json.dump(results, file)
        except Exception:
            print(traceback.format_exc(), self.result["console"][-5:], file=sys.stderr, flush=True)
        os._exit(0)


def load_config(config):
    return Scenarios(config)
