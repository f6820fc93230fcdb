"""Runs every kernel once, so that no caller waits for an import or a compilation."""

import json
from importlib.resources import files

from google.protobuf import json_format

from wearline_service.rpc.methods import METHODS


def warm_up() -> None:
    for subject in files(__package__).joinpath("warm_up_requests").iterdir():
        for sample in json.loads(subject.read_text()):
            method = METHODS[sample["rpc"]]
            method.handle(json_format.ParseDict(sample["request"], method.request_type()))
