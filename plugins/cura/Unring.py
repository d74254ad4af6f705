"""A Cura post-processing script that passes the sliced file through `unring process`."""
import json
import os
import re
import shutil
import subprocess
import tempfile
from typing import Dict, List

from UM.Logger import Logger  # type: ignore
from UM.Message import Message  # type: ignore

from ..Script import Script  # type: ignore

SETTINGS = {
    "profile": {
        "label": "Profile",
        "description": "The profile's full path, or empty for the one that 'unring setup' saved.",
        "type": "str",
        "default_value": "",
    },
    "command": {
        "label": "Unring command",
        "description": "The full path of 'unring', if Cura does not find it by its name.",
        "type": "str",
        "default_value": "unring",
    },
    "time_budget": {
        "label": "Time budget",
        "description": "How much longer the print may take in exchange for gentler travels.",
        "unit": "%",
        "type": "float",
        "default_value": 0,
        "minimum_value": "0",
    },
}


class UnringFailure(Exception):
    """Carries a message for the user."""


def as_path(setting: str) -> str:
    """Windows Explorer's "Copy as path" adds quotes."""
    return os.path.expanduser(setting.strip().strip('"'))


def environment_for(command: str) -> Dict[str, str]:
    environment = dict(os.environ)
    # Cura's bundled libraries are not the ones that Node was built against.
    environment.pop("LD_LIBRARY_PATH", None)
    # Started from the desktop, Cura may lack the shell's PATH. Node is usually beside the command.
    environment["PATH"] = os.pathsep.join([os.path.dirname(command), os.environ.get("PATH", "")])
    return environment


def run_unring(command: str, options: List[str], gcode: str) -> str:
    """Goes through a file, because only there can the time estimate in the header be corrected."""
    found = shutil.which(command)
    if found is None:
        raise UnringFailure(f"Cannot find '{command}'. Give its full path under 'Unring command'.")
    with tempfile.TemporaryDirectory(prefix="unring-") as folder:
        path = os.path.join(folder, "print.gcode")
        with open(path, "w", encoding="utf-8", newline="") as sliced:
            sliced.write(gcode)
        result = subprocess.run(
            [found, "process", "--in-place", *options, path],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=environment_for(found),
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        said = result.stderr.decode("utf-8", "replace").strip()
        if result.returncode != 0:
            raise UnringFailure(said or f"Unring ended with code {result.returncode}.")
        warnings = [line for line in said.splitlines() if line.startswith("warning:")]
        if warnings:
            tell("Unring", "\n".join(warnings))
        with open(path, encoding="utf-8", newline="") as processed:
            return processed.read()


def tell(title: str, text: str) -> None:
    Logger.log("w", "%s: %s", title, text)
    # The text may quote the file, and Cura would take a tag in it as markup.
    Message(text.replace("<", "\u2039"), title=title, lifetime=0).show()


def split_as_cura_does(gcode: str) -> List[str]:
    """The header, the start code, then one piece a layer. Cura adds its own mark to the header."""
    header = re.match(r"(?:;.*\n)*", gcode)
    end = header.end() if header else 0
    return [gcode[:end], *re.split(r"(?m)^(?=;LAYER:)", gcode[end:])]


class Unring(Script):  # type: ignore[misc]
    def getSettingDataString(self) -> str:
        return json.dumps(
            {"name": "Unring", "key": "Unring", "metadata": {}, "version": 2, "settings": SETTINGS}
        )

    def execute(self, data: List[str]) -> List[str]:
        """Cura only logs an exception and saves the file anyway, so a failure is shown instead."""
        try:
            command = as_path(self.getSettingValueByKey("command"))
            return split_as_cura_does(run_unring(command, self._options(), "".join(data)))
        except (UnringFailure, OSError) as failure:
            tell("Unring did not process this print", f"{failure}\nIt is saved as sliced.")
            return data

    def _options(self) -> List[str]:
        profile = as_path(self.getSettingValueByKey("profile"))
        budget = float(self.getSettingValueByKey("time_budget"))
        options = {f"--profile={profile}": profile, f"--time-budget={budget:g}": budget}
        return [option for option, value in options.items() if value]
