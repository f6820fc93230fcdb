"""Runs every kernel once, so that no caller waits for an import or a compilation."""

import json
import random
from importlib.resources import files

from google.protobuf import json_format

from wearline import v1
from wearline_service.rpc.census import take_census, take_json_census
from wearline_service.rpc.methods import METHODS


def warm_up() -> None:
    take_census(v1.Model.DESCRIPTOR, b"")
    take_json_census(v1.Model.DESCRIPTOR, b"")
    subjects = list(files(__package__).joinpath("warm_up_requests").iterdir())
    # Workers that start together then compile different kernels, and load each other's.
    random.shuffle(subjects)
    for subject in subjects:
        for sample in json.loads(subject.read_bytes()):
            method = METHODS[sample["rpc"]]
            method.handle(json_format.ParseDict(sample["request"], method.request_type()))


if __name__ == "__main__":
    warm_up()
