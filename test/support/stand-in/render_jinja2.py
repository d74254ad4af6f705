"""Renders templates and parses literals as Klipper does. Each request and answer is a line of JSON."""
import ast
import functools
import json
import sys

import jinja2

compile_template = functools.lru_cache(None)(jinja2.Environment("{%", "%}", "{", "}").from_string)


class Refusal(Exception):
    pass


def refuse(text):
    raise Refusal(text)


def answer(request, actions):
    if "literal" in request:
        return ast.literal_eval(request["literal"])

    def record(name):
        return lambda first, **named: actions.append([name, first, named]) or ""

    return compile_template(request["source"]).render(
        request["context"],
        action_respond_info=record("action_respond_info"),
        action_call_remote_method=record("action_call_remote_method"),
        action_raise_error=refuse,
    )


with open(sys.argv[1], encoding="utf-8") as requests, open(sys.argv[2], "w") as answers:
    for line in requests:
        actions = []
        try:
            reply = {"value": answer(json.loads(line), actions)}
        except Refusal as refusal:
            reply = {}
            actions.append(["action_raise_error", str(refusal), {}])
        except Exception as error:
            reply = {"error": repr(error)}
        print(json.dumps({**reply, "actions": actions}), file=answers, flush=True)
