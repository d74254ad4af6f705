"""Loads the Moonraker component, runs its processor on one file, and prints what the user saw."""

import json
import os
import re
import subprocess
import sys
from types import SimpleNamespace

plugin_folder, data_path, gcode_folder, name, section = sys.argv[1:]
sys.path.insert(0, plugin_folder)
options = json.loads(section)
processors, handlers, warnings, console = {}, {}, {}, []

storage = SimpleNamespace(register_gcode_processor=processors.__setitem__)
files = SimpleNamespace(get_metadata_storage=lambda: storage, get_directory=lambda _: gcode_folder)
server = SimpleNamespace(
    lookup_component={"file_manager": files}.__getitem__,
    get_app_args=lambda: {"data_path": data_path},
    register_event_handler=handlers.__setitem__,
    send_event=lambda _, text: console.append(text),
    add_warning=lambda text, key: warnings.update({key: text}),
    remove_warning=lambda key: warnings.pop(key, None),
)
config = SimpleNamespace(
    get_server=lambda: server,
    get=options.get,
    getfloat=lambda key, default, above: options.get(key, default),
)
__import__("unring").load_component(config)

processor = processors["unring"]
path = os.path.join(gcode_folder, name)
with open(path, encoding="utf-8") as file:
    outcome = "skipped" if re.search(processor["ident"]["regex"], file.read(), re.M) else None
if not outcome:
    command = [path if word == "{gcode_file_path}" else word for word in processor["command"]]
    failed = subprocess.run(command, timeout=processor["timeout"]).returncode
    outcome = "failed" if failed else "processed"
handlers["file_manager:metadata_processed"](name)
print(json.dumps({"outcome": outcome, "console": console, "warnings": list(warnings.values())}))
