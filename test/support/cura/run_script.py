"""Loads a post-processing script as Cura does, and runs it on the job given on standard input."""
import importlib.util
import json
import sys
import types

job = json.load(sys.stdin)
shown = []


class Script:
    def getSettingValueByKey(self, key):
        default = json.loads(self.getSettingDataString())["settings"][key]["default_value"]
        return job["settings"].get(key, default)


class Message:
    def __init__(self, text, title, lifetime):
        self.show = lambda: shown.append(f"{title}: {text}")


for name, members in {
    "UM": {},
    "UM.Logger": {"Logger": types.SimpleNamespace(log=lambda *_: None)},
    "UM.Message": {"Message": Message},
    "PostProcessingPlugin": {},
    "PostProcessingPlugin.Script": {"Script": Script},
}.items():
    sys.modules[name] = types.ModuleType(name)
    vars(sys.modules[name]).update(members)

spec = importlib.util.spec_from_file_location(
    "PostProcessingPlugin.PostProcessingPlugin.Unring", sys.argv[1]
)
module = importlib.util.module_from_spec(spec)
spec.loader.exec_module(module)
json.dump({"layers": module.Unring().execute(job["layers"]), "shown": shown}, sys.stdout)
