"""[unring]: compensates each print as Klipper reads it. docs/reference/klipper.md explains how."""
from __future__ import annotations

import logging
import os
import shlex
from typing import TYPE_CHECKING

from .fed_file import FEED_COMMAND, FedFile
from .job import Job
from .overrides import Overrides
from .player import Player
from .readings import Readings, is_known_firmware

if TYPE_CHECKING:
    from .host import Command, Config

MODES = ("sharper", "faster", "off")
UNKNOWN = "Unring does not know this firmware. Update Unring, or print processed files"


def read_command(config: Config) -> list[str]:
    try:
        words = [os.path.expanduser(word) for word in shlex.split(config.get("command", "unring"))]
    except ValueError:
        words = []
    if not words:
        raise config.error(
            "Option 'command' in section 'unring' must say how to start unring, with any quotes "
            "in pairs."
        )
    profile = os.path.expanduser(config.get("profile", ""))
    folder = os.path.dirname(config.get_printer().get_start_args()["config_file"])
    return [*words, "feed", *(["--profile", os.path.join(folder, profile)] if profile else [])]


class Unring:
    def __init__(self, config: Config) -> None:
        self.printer = printer = config.get_printer()
        self.gcode = printer.lookup_object("gcode")
        self.command = read_command(config)
        mode = config.getchoice("mode", {mode: mode for mode in MODES}, "sharper")
        # What a file chooses is forgotten when its print ends.
        self.lasting = {"mode": mode, "filament": ""}
        self.for_next_print: dict[str, str] = {}
        self.file: FedFile | None = None
        self.player: Player | None = None
        self.is_refusing = False
        self.gcode.register_command(
            "SET_UNRING",
            self.cmd_SET_UNRING,
            desc="Choose Unring's MODE (sharper, faster or off) or FILAMENT, and report its state",
        )
        self.gcode.register_command(FEED_COMMAND, self._feed)
        printer.register_event_handler("klippy:ready", self._hook)
        printer.register_event_handler("klippy:shutdown", self._stop_child)
        printer.register_event_handler("klippy:disconnect", lambda: self._stop_child(True))

    def _hook(self) -> None:
        if self.printer.lookup_object("virtual_sdcard", None) is None:
            return
        self.sdcard = self.printer.lookup_object("virtual_sdcard")
        try:
            self.read_file = self.sdcard.work_handler
            self.sdcard.work_handler = self._read_file
            if is_known_firmware(self.printer):
                self.player = Player(self.printer, Overrides(self.printer))
        except Exception:
            logging.exception("Unring cannot attach to this firmware")

    def _read_file(self, eventtime: float) -> float:
        """Klipper's own loop, which lasts from a start or a resume until the print stops."""
        try:
            file = self._fed_file()
        except Exception:
            logging.exception("Unring cannot attach to this file")
            file = None
        self.is_refusing = file is None
        if self.is_refusing and self.sdcard.current_file and not self.sdcard.file_position:
            self.gcode.respond_info(f"Unring: printing as sliced, because {UNKNOWN}.")
        try:
            return self.read_file(eventtime)
        finally:
            self.is_refusing = False
            if file:
                self.printer.get_reactor().register_callback(file.job.after_reading)

    def _fed_file(self) -> FedFile | None:
        real = self.sdcard.current_file
        if self.player is None or real is None:
            return None
        if self.file and real is self.file:
            self.file.job.resume()
        else:
            self._stop_child()
            choice, self.for_next_print = {**self.lasting, **self.for_next_print}, {}
            command = [*self.command, "--", real.name]
            job = Job(self.printer, self.player, Readings(self.printer), command, choice)
            self.sdcard.current_file = self.file = FedFile(self.printer, real, job)
        return self.file

    def _feed(self, command: Command) -> None:
        if self.file:
            self.file.feed()

    def _stop_child(self, is_exiting: bool = False) -> None:
        if self.file:
            self.file.job.stop_child(is_exiting)

    @property
    def job(self) -> Job | None:
        job = self.file.job if self.file else None
        return job if job and not job.is_over and not self.printer.is_shutdown() else None

    def cmd_SET_UNRING(self, command: Command) -> None:
        given = {name.lower(): value for name, value in command.get_command_parameters().items()}
        is_for_next = given.pop("next", "0") != "0"
        if "mode" in given:
            given["mode"] = given["mode"].lower()
        if given.get("mode", "off") not in MODES or given.keys() - self.lasting.keys():
            raise command.error(
                "SET_UNRING takes MODE=sharper, faster or off, FILAMENT=name, and NEXT=1."
            )
        job = self.job
        if is_for_next:
            self.for_next_print.update(given)
            return
        if job and given:
            job.choose(given)
        if not (job and given and self.sdcard.is_cmd_from_sd()):
            self.lasting.update(given)
            self.for_next_print = {k: v for k, v in self.for_next_print.items() if k not in given}
            command.respond_info(self._describe(is_asked=not given))

    def _describe(self, is_asked: bool) -> str:
        status = self.get_status(0.0)
        filament = f", and the filament is {status['filament']}" if status["filament"] else ""
        now = {
            "compensating": " This print is being compensated.",
            "as_sliced": f" This print runs as sliced, because {status['reason']}.",
        }.get(str(status["state"]), "")
        return f"Unring: the mode is {status['mode']}{filament}.{now if is_asked else ''}"

    def get_status(self, eventtime: float) -> dict[str, object]:
        job = self.job
        reason = job.reason if job else UNKNOWN if self.is_refusing else ""
        state = "as_sliced" if reason else "compensating" if job else "idle"
        choice = job.choice if job else self.lasting
        return {**choice, "state": state, "reason": reason, "is_supported": self.player is not None}


def load_config(config: Config) -> Unring:
    return Unring(config)
