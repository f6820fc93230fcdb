"""What a process loads: for a command only what it uses, and for a worker all before its calls."""

import json
import sys

import pytest

from tests.support.tools import run

COMMAND = """
import json, sys
from wearline_service.cli.main import main

main(sys.argv[1:], standalone_mode=False)
print(json.dumps(list(sys.modules)))
"""
WORKER = """
import gc, importlib, json, pathlib, sys
import wearline_service
from wearline_service.numerics.fingerprint import _parts
from wearline_service.numerics.jit import Kernel
from wearline_service.rpc.warm_up import warm_up

warm_up()
warm = set(sys.modules)
left_out = ("bridge", "cli", "server", "rpc.in_process")
root = pathlib.Path(wearline_service.__file__).parent
for path in root.rglob("[a-z]*.py"):
    name = ".".join(path.relative_to(root).with_suffix("").parts)
    if not name.startswith(left_out):
        importlib.import_module(f"wearline_service.{name}")

kernels = [each for each in gc.get_objects() if type(each) is Kernel]
# A kernel from the cache has those that it calls compiled into it.
reached = set()
list(_parts(tuple(each for each in kernels if each.signatures), reached))
print(json.dumps({
    "kernels": len(kernels),
    "missed": [each.__name__ for each in kernels if each.py_func not in reached],
    "warm": list(warm),
    "late": list(sys.modules.keys() - warm),
}))
"""
SLOW_LIBRARIES = {"matplotlib", "numba", "openpyxl", "pandas", "pyarrow", "sklearn"}
SLOW_LIBRARIES |= {"scipy.linalg", "scipy.optimize", "scipy.stats"}
OTHER_MODELS = ("alerts", "fleet", "hazards", "jumps", "usage", "wiener")
UNUSED = SLOW_LIBRARIES | {f"wearline_service.{name}" for name in (*OTHER_MODELS, "server")}


def printed_by(script, *arguments):
    return json.loads(run(sys.executable, "-c", script, *arguments).splitlines()[-1])


def test_a_weibull_fit_and_its_age_limit_load_no_kernel_and_no_other_model(tmp_path):
    records, model = tmp_path / "records.csv", tmp_path / "model.json"
    records.write_text("age,failed\n3,1\n5,1\n8,0\n9,1\n12,0\n7,1\n6,1\n")
    fit = printed_by(COMMAND, "fit", records, "--family=weibull", "--out", model)
    assert "wearline_service.lifetimes.fitting.fit" in fit
    unused = {*UNUSED, "scipy.special", "wearline_service.lifetimes.control"}
    assert unused.intersection(fit) == set()

    limit = printed_by(COMMAND, "optimize", model, "--preventive-cost=1", "--corrective-cost=9")
    assert "wearline_service.lifetimes.control" in limit
    assert UNUSED.intersection(limit) == set()


@pytest.fixture(scope="module")
def worker():
    return printed_by(WORKER)


def test_the_warm_up_reaches_every_kernel(worker):
    assert worker["kernels"] > 50
    assert worker["missed"] == []


def test_the_warm_up_leaves_no_library_for_a_model_to_import(worker):
    known = {"wearline", "wearline_service", *sys.stdlib_module_names}
    assert [name for name in worker["late"] if name.partition(".")[0] not in known] == []


def test_a_worker_holds_no_library_that_few_calls_need(worker):
    assert not {"matplotlib", "pandas", "scipy.stats", "sklearn"} & set(worker["warm"])
