"""The table of kinds and the views' fields, against the protos."""

import pickle
import subprocess
import sys
from typing import TypeVar, get_args

import pytest

import wearline
from wearline import v1
from wearline.kinds.table import KINDS
from wearline.views.base import View
from wearline.views.fields import Field

EXPORTS = [getattr(wearline, name) for name in wearline.__all__]
VIEWS = [each for each in EXPORTS if isinstance(each, type) and issubclass(each, View)]


def alternatives(message, oneof):
    return message.DESCRIPTOR.oneofs_by_name[oneof].fields


def test_every_rule_and_report_belongs_to_one_kind():
    rules = [rule.message.DESCRIPTOR.name for kind in KINDS for rule in kind.rules]
    assert sorted(rules) == sorted(f.message_type.name for f in alternatives(v1.Policy, "rule"))
    fits = [report for kind in KINDS for report in kind.fits]
    assert sorted(fits) == sorted(f.name for f in alternatives(v1.FitModelResponse, "report"))
    assert all(fit in VIEWS for kind in KINDS for fit in kind.fits.values())


def message_type(view):
    bases = (base for each in view.__mro__ for base in vars(each).get("__orig_bases__", ()))
    return next(each for base in bases for each in get_args(base) if not isinstance(each, TypeVar))


@pytest.mark.parametrize("view", VIEWS)
def test_each_field_of_a_view_is_in_its_message_documented_and_read_only(view):
    empty = view(message_type(view)())
    for name in dir(view):
        if isinstance(field := getattr(view, name), Field):
            getattr(empty, name)
            assert field.__doc__.endswith(".")
            with pytest.raises(AttributeError):
                setattr(empty, name, 1)


def run_alone(program, given=b""):
    done = subprocess.run([sys.executable, "-c", program], input=given, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def test_a_result_has_its_words_in_a_process_that_imported_nothing_else():
    policy = v1.Policy(level_limit=v1.LevelLimit(level=7))
    performance = v1.Performance(cost_rate=1)
    best = wearline.Optimum(v1.OptimizePolicyResponse(policy=policy, performance=performance))
    shown = run_alone(
        "import pickle, sys; print(pickle.load(sys.stdin.buffer))", pickle.dumps(best)
    )
    assert shown.startswith("Replace once an inspection finds level 7.")


def test_the_package_and_its_messages_load_neither_grpc_nor_numpy():
    loaded = run_alone("import sys; from wearline import v1; print(*sys.modules)").split()
    assert "wearline.v1" in loaded
    assert not {"grpc", "numpy", "wearline.exports"} & set(loaded)
