"""Runs a Klipper or Kalico host in batch mode, and writes each move as it was planned to a file.

Usage: log_moves.py INSTALLATION MOVES_FILE KLIPPY_ARGUMENTS...
"""

import importlib
import json
import os
import runpy
import sys

installation, moves_path = sys.argv[1:3]
is_kalico = os.path.isdir(os.path.join(installation, "klippy", "plugins"))
sys.path.insert(0, installation if is_kalico else os.path.join(installation, "klippy"))
package = "klippy." if is_kalico else ""
moves = open(moves_path, "w", buffering=1)

toolhead = importlib.import_module(package + "toolhead")
describe = toolhead.Move.__init__
FIELDS = ["axes_r", "move_d", "accel", "start_v", "cruise_v", "accel_t", "cruise_t", "decel_t"]


def describe_and_log(move, *arguments):
    describe(move, *arguments)

    def log(end_time):
        row = {name: getattr(move, name) for name in FIELDS}
        moves.write(json.dumps({**row, "start_pos": move.start_pos, "end_time": end_time}) + "\n")

    move.timing_callbacks.append(log)


toolhead.Move.__init__ = describe_and_log

# In batch mode, recent versions flush ahead of the queue, which stops the head among short moves.
if os.path.exists(os.path.join(installation, "klippy", "extras", "motion_queuing.py")):
    importlib.import_module(package + "extras.motion_queuing").BGFLUSH_EXTRA_TIME = -1.5

sys.argv = [os.path.join(installation, "klippy", "klippy.py"), *sys.argv[3:]]
runpy.run_path(sys.argv[0], run_name="__main__")
