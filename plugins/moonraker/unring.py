"""Moonraker component that has Unring process every uploaded G-code file.

Moonraker keeps a processor's failure to its log and prints the file anyway. So the hook runs this
same file as a script, which runs Unring and leaves a report for the component to show to the user.
"""

from __future__ import annotations

import hashlib
import html
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any, Callable, Protocol

PROCESSED_PATTERN = r"\A.{0,3}; processed by unring *(?P<version>\S*)"
STOP_GRACE_SECONDS = 5.0
NICENESS = 10
MAX_WARNINGS = 10


class Server(Protocol):
    """The part of Moonraker's server that is used here."""

    def lookup_component(self, name: str) -> Any: ...
    def get_app_args(self) -> dict[str, Any]: ...
    def register_event_handler(self, event: str, callback: Callable[[str], None]) -> None: ...
    def send_event(self, event: str, *args: object) -> object: ...
    def add_warning(self, warning: str, warn_id: str) -> str: ...
    def remove_warning(self, warn_id: str) -> None: ...


class Config(Protocol):
    """The [unring] section of moonraker.conf."""

    error: Callable[[str], Exception]

    def get_server(self) -> Server: ...
    def get(self, option: str, default: str = ...) -> str: ...
    def getfloat(self, option: str, default: float, above: float) -> float: ...


def report_path(folder: Path, gcode_path: str) -> Path:
    return folder / hashlib.sha256(os.fsencode(os.path.realpath(gcode_path))).hexdigest()


class UnringProcessor:
    def __init__(self, config: Config) -> None:
        self.server = config.get_server()
        self.file_manager = self.server.lookup_component("file_manager")
        timeout = config.getfloat("timeout", 900.0, above=0.0)
        command = unring_command(config)
        storage = self.file_manager.get_metadata_storage()
        if not hasattr(storage, "register_gcode_processor"):
            raise config.error("[unring] needs Moonraker v0.10.0 or later. Update Moonraker.")
        self.reports = Path(self.server.get_app_args()["data_path"], "misc", "unring-reports")
        self.reports.mkdir(parents=True, exist_ok=True)
        wrapper = [sys.executable, "-I", __file__, str(self.reports), str(timeout)]
        storage.register_gcode_processor(
            "unring",
            {
                "name": "unring",
                # A list, so that no file name ever meets a shell.
                "command": [*wrapper, *command, "{gcode_file_path}"],
                "timeout": timeout + 4 * STOP_GRACE_SECONDS,
                "ident": {"regex": PROCESSED_PATTERN, "location": "header"},
            },
        )
        self.server.register_event_handler("file_manager:metadata_processed", self.show_report)

    def show_report(self, filename: str) -> None:
        gcode_path = os.path.join(self.file_manager.get_directory("gcodes"), filename)
        report = report_path(self.reports, gcode_path)
        if not report.exists():
            return
        failure, *warnings = report.read_text(encoding="utf-8").split("\n")
        report.unlink()
        name = "".join(char if char.isprintable() else "_" for char in filename)
        for warning in warnings:
            self.server.send_event("server:gcode_response", f"// Unring: {name}: {warning}")
        warning_id = f"unring {filename}"
        if not failure:
            self.server.remove_warning(warning_id)
            return
        message = f"Unring could not process {name}, so it prints as sliced. {failure}"
        self.server.send_event("server:gcode_response", f"!! {message}")
        # A web interface may show a warning as HTML.
        self.server.add_warning(html.escape(message, quote=False), warning_id)


def unring_command(config: Config) -> list[str]:
    program = [os.path.expanduser(word) for word in shlex.split(config.get("command", "unring"))]
    profile = os.path.expanduser(config.get("profile"))
    options = shlex.split(config.get("options", ""))
    return [*program, "process", "--in-place", "--profile", profile, *options, "--"]


def load_component(config: Config) -> UnringProcessor:
    return UnringProcessor(config)


def run_unring(command: list[str], timeout: float) -> tuple[str, list[str]]:
    """Returns why the command failed, or an empty string, and its warnings."""
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        return f"Cannot run {command[0]}: {error.strerror}. Check 'command' in [unring].", []
    try:
        output = process.communicate(timeout=timeout)[1]
    except subprocess.TimeoutExpired:
        # Asked first, so that it can remove its temporary file.
        process.terminate()
        try:
            process.wait(STOP_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
        return f"It took more than {timeout:g} s. Raise 'timeout' in [unring].", []
    lines = [line.strip() for line in output.splitlines() if line.strip()]
    if process.returncode == 0:
        return "", [line for line in lines if line.startswith("warning:")][:MAX_WARNINGS]
    reasons = [line for line in lines if line.startswith(("unring:", "error:"))] or lines
    reason = reasons[-1] if reasons else f"It ended with code {process.returncode}."
    return re.sub("^unring: ", "", reason), []


def main(reports: str, timeout: str, *command: str) -> int:
    # Klipper may be printing on the same computer.
    os.nice(NICENESS)
    failure, warnings = run_unring(list(command), float(timeout))
    report = report_path(Path(reports), command[-1])
    report.write_text("\n".join([failure, *warnings]), encoding="utf-8")
    return 1 if failure else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
