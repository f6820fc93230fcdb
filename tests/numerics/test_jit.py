"""The kernel cache: never stale, and filled once however many processes want it."""

import os
import subprocess
import sys
import types

import numba
import numpy as np
import pytest

from wearline_service.numerics.fingerprint import fingerprint
from wearline_service.numerics.jit import kernel

OUTER = """
from inner import step
from wearline_service.numerics.jit import kernel

@kernel
def twice(x):
    return step(step(x))

print(twice(0), len(twice.stats.cache_misses))
"""
INNER = """
from wearline_service.numerics.jit import kernel

@kernel
def step(x):
    return x + {}
"""


def start(folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", folder / "outer.py"]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def test_one_process_compiles_for_all_until_a_kernel_in_another_file_changes(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "inner.py").write_text(INNER.format(1))
    together = [start(tmp_path), start(tmp_path)]
    assert sorted(each.communicate()[0] for each in together) == ["2 0\n", "2 1\n"]

    (tmp_path / "inner.py").write_text(INNER.format(5))
    assert start(tmp_path).communicate()[0] == "10 1\n"


def test_a_damaged_or_unwritable_cache_costs_only_a_compilation(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def compilations():
        @kernel
        def triple(x):
            return 3 * x

        assert triple(2) == 6
        return len(triple.stats.cache_misses)

    def flip_machine_code(content):
        at = len(content) // 4
        return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]

    assert [compilations(), compilations()] == [1, 0]
    for pattern, damage in [
        ("*.nbi", lambda content: b""),
        ("*.nbi", lambda content: content[:-20]),
        ("*.nbc", lambda content: content[:100]),
        ("*.nbc", flip_machine_code),
    ]:
        [file] = tmp_path.rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert [compilations(), compilations()] == [1, 0]
    for file in list(tmp_path.rglob("*.nb?")):
        file.unlink()
        file.mkdir()  # Even root can neither read nor replace it.
    assert [compilations(), compilations()] == [1, 1]


def module_with(**values):
    module = types.ModuleType("limits")
    vars(module).update(values)
    return module


def table_ending_in(last):
    return np.append(np.zeros(5000), last)


@pytest.mark.parametrize(
    ("source", "holding"),
    [
        ("lambda: given", float),
        ("lambda: given[1]", lambda number: (0, number)),
        ("lambda: given[-1]", table_ending_in),
        ("lambda: given.ROWS", lambda number: module_with(ROWS=number)),
        ("lambda: [given for _ in range(3)]", int),
        ("lambda x=given: x", int),
        ("lambda: given()", lambda number: lambda: number),
    ],
)
def test_the_fingerprint_follows_each_constant(source, holding):
    first, same, other = (
        fingerprint(eval(source, {"__name__": "model", "given": holding(number)}))
        for number in (1, 1, 2)
    )
    assert first == same != other
