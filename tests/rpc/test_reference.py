"""Requests whose answers were computed independently of this code.

An expectation is `[value, relative tolerance]`, an exact value, or "present".
"""

import json
from pathlib import Path

import grpc
import pytest
from google.protobuf import json_format

CASES = [
    case
    for path in sorted(Path(__file__).with_name("reference").glob("*.json"))
    for case in json.loads(path.read_text())
]


def cases(refused):
    chosen = [case for case in CASES if ("status" in case) == refused]
    return pytest.mark.parametrize("case", chosen, ids=[case["name"] for case in chosen])


@cases(refused=False)
def test_answer(api, case):
    answer = json_format.MessageToDict(
        api.call_json(case["rpc"], case["request"]),
        preserving_proto_field_name=True,
        always_print_fields_with_no_presence=True,
    )
    for path, wanted in case["expect"].items():
        found = answer
        for step in path.split("."):
            found = found[int(step) if isinstance(found, list) else step]
        if isinstance(wanted, list):
            assert found == pytest.approx(wanted[0], rel=wanted[1], abs=0), path
        else:
            assert wanted in ("present", found), path


@cases(refused=True)
def test_refusal(api, case):
    with pytest.raises(grpc.RpcError) as caught:
        api.call_json(case["rpc"], case["request"])
    assert caught.value.code().name == case["status"]
    assert case["mentions"] in caught.value.details()
