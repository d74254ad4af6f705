"""Loads the Moonraker component, takes it through some steps, and prints what the user saw."""

import asyncio
import json
import os
import shutil
import sys
import typing
from types import SimpleNamespace

plugin_folder, data_path, plan = sys.argv[1:]
sys.path.insert(0, plugin_folder)
plan = json.loads(plan)
options = plan["section"]
processors, methods, warnings, console = {}, {}, {}, []


class ServerError(Exception):
    pass


async def finalize_upload(form):
    if form["filename"] == plan.get("printing"):
        raise ServerError("File is loaded, upload not permitted")
    shutil.move(form["tmp_file_path"], os.path.join(data_path, form.get("root", "gcodes"), form["filename"]))


async def get_object_list(default):
    return plan.get("objects", ["gcode_macro _UNRING"])


files = SimpleNamespace(
    get_metadata_storage=lambda: SimpleNamespace(register_gcode_processor=processors.__setitem__),
    get_directory=lambda root: os.path.join(data_path, root),
    register_directory=lambda root, path, full_access: None,
    finalize_upload=finalize_upload,
)
components = {"file_manager": files, "klippy_apis": SimpleNamespace(get_object_list=get_object_list)}
server = SimpleNamespace(
    error=ServerError,
    lookup_component=components.__getitem__,
    get_app_args=lambda: {"data_path": data_path},
    register_remote_method=methods.__setitem__,
    send_event=lambda _, text: console.append(text),
    add_warning=lambda text, key: warnings.update({key: text}),
    remove_warning=lambda key: warnings.pop(key, None),
)
if plan.get("isOld"):
    os.environ["HOME"] = data_path
    server.get_app_args = dict
    del server.remove_warning, typing.Protocol
config = SimpleNamespace(
    get_server=lambda: server,
    get=options.get,
    getfloat=lambda key, default, above: options.get(key, default),
)


async def main():
    __import__("unring").load_component(config)
    if "upload" in plan:
        await files.finalize_upload(plan["upload"])
    await asyncio.gather(*(files.finalize_upload(form) for form in plan.get("overlapping", [])))
    if "remake" in plan:
        await methods["unring_remake"](**plan["remake"])


asyncio.run(main())
scanners = [name for name, entry in processors.items() if entry.get("enabled", True)]
print(json.dumps({"console": console, "warnings": list(warnings.values()), "scanners": scanners}))
