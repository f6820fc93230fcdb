"""What an earlier release stored still opens whole, and gives the answers that it gave."""

import json
from base64 import b64decode

import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

import wearline
from tests.cli.running import answer
from tests.compatibility import examples
from tests.compatibility.examples import COMMANDS, FILES, TYPES, differences, figures, tolerance

EXAMPLES = {path.stem: json.loads(path.read_text()) for path in examples.MESSAGES.glob("*.json")}
RESULTS = {
    "fit": wearline.LifetimeFit,
    "optimize": wearline.Optimum,
    "evaluate": wearline.Evaluation,
    "update": wearline.UnitUpdates,
    "update-again": wearline.UnitUpdates,
    "forecast": wearline.Forecast,
    "alert": wearline.AlertDecisions,
    "alert-by-score": wearline.AlertDecisions,
    "saved-plan": wearline.WorkPlan,
    "fit-groups": wearline.ModelSet,
    "optimize-groups": wearline.GroupOptima,
    "saved-lifetimes": wearline.LifetimeFit,
    "saved-causes": wearline.LifetimeFit,
    "saved-histories": wearline.HazardsFit,
    "saved-wiener-paths": wearline.WienerFit,
    "saved-usage-log": wearline.UsageFit,
    "saved-jump-paths": wearline.JumpFit,
    "saved-degradation-paths": wearline.DegradationFit,
    "saved-repair-log": wearline.RepairsFit,
    "saved-covariate-lifetimes": wearline.RegressionFit,
    "saved-alert-history": wearline.AlertHistoryFit,
    "saved-labelled-features": wearline.ClassifierFit,
}


def from_binary(example):
    roles = TYPES.keys() & example.keys()
    return {role: TYPES[role].FromString(b64decode(example[role]["binary"])) for role in roles}


@pytest.mark.parametrize("name", sorted(EXAMPLES))
def test_stored_messages_open_whole(name):
    for role, message in from_binary(EXAMPLES[name]).items():
        stored = EXAMPLES[name][role]
        message.DiscardUnknownFields()
        assert message.ByteSize() == len(b64decode(stored["binary"]))
        assert message == ParseDict(stored["json"], TYPES[role]())
        assert MessageToDict(message) == stored["json"]


@pytest.mark.parametrize("name", sorted(EXAMPLES))
def test_stored_messages_give_the_same_answers(stub, name):
    example = EXAMPLES[name]
    assert example["calls"]
    for call in example["calls"]:
        now = examples.ask(stub, call["rpc"], call["request"], from_binary(example))
        assert differences(call["answer"], now, tolerance(call["rpc"]), call["rpc"]) == []


def fields_within(descriptor, found):
    for field in descriptor.fields:
        if field.full_name not in found:
            found.add(field.full_name)
            if field.message_type:
                fields_within(field.message_type, found)
    return found


def fields_set(message):
    for field, value in message.ListFields():
        yield field.full_name
        if field.message_type:
            for each in value if field.is_repeated else [value]:
                yield from fields_set(each)


@pytest.mark.parametrize("role", TYPES)
def test_every_field_and_oneof_member_has_an_example(role):
    messages = [from_binary(example)[role] for example in EXAMPLES.values() if role in example]
    stored = {name for message in messages for name in fields_set(message)}
    missing = sorted(fields_within(TYPES[role].DESCRIPTOR, set()) - stored)
    assert not missing, "Add a recipe, and run `python -m tests.compatibility`."


@pytest.mark.parametrize("name", sorted(RESULTS.keys() | {p.stem for p in FILES.glob("*.json")}))
def test_saved_files_open_whole(name):
    path = FILES / f"{name}.json"
    result = wearline.load(path)
    assert isinstance(result, RESULTS[name])
    assert differences(json.loads(path.read_text()), json.loads(result.to_json()), 0) == []
    assert str(result)


@pytest.mark.parametrize("name", COMMANDS)
def test_commands_give_the_same_answers_from_saved_files(name, server, monkeypatch):
    monkeypatch.chdir(FILES)
    before = figures(json.loads((FILES / f"{name}.json").read_text()))
    now = answer(f"{COMMANDS[name]} --target {server.target}")
    assert differences(before, now, tolerance(name)) == []


def test_a_changed_answer_is_noticed_and_an_added_field_is_not():
    before = {"units": [{"action": "KEEP", "due_in": 2.0}]}
    assert not differences(before, {"units": [{"action": "KEEP", "due_in": 2.0, "new": 1}]}, 1e-6)
    assert len(differences(before, {"units": [{"action": "REPLACE", "due_in": 2.001}]}, 1e-6)) == 2
    assert differences(before, {"units": [{"action": "KEEP"}]}, 1e-6)
    assert differences(before, {"units": []}, 1e-6)
