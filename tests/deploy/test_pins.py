"""The image installs its pins and nothing else, so they must cover the project."""

import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.tools import ROOT

LINES = (ROOT / "deploy/image/requirements.txt").read_text().splitlines()
PINS = dict(line.split("==") for line in LINES if not line.lstrip().startswith("#"))
DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]


@pytest.mark.parametrize("dependency", DEPENDENCIES)
def test_a_pin_satisfies_each_dependency(dependency):
    wanted = Requirement(dependency)
    name = canonicalize_name(wanted.name)
    assert name in PINS, "Run `make pins`."
    assert PINS[name] in wanted.specifier, "Run `make pins`."


def test_the_pins_name_no_index():
    assert [line for line in LINES if "://" in line] == []
