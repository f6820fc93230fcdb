"""A kind of model is known to its own package and to the table, and to nothing else."""

import re
import subprocess
import sys
from pathlib import Path

from wearline import v1
from wearline_service import cli
from wearline_service.cli.kinds import KINDS, kind_of

ROOT = Path(cli.__file__).parent
PACKAGES = [path.parent for path in ROOT.glob("kinds/*/__init__.py")]
FIELDS = [field.name for field in v1.Model.DESCRIPTOR.oneofs_by_name["kind"].fields]


def test_each_kind_of_model_has_a_report():
    for field in FIELDS:
        model = v1.Model(**{field: {}})
        assert kind_of(model).report(model).model is model
    assert len({kind.name for kind in KINDS}) == len(KINDS)


def test_only_the_table_imports_a_kind():
    for package in PACKAGES:
        name = package.name
        imports = re.compile(rf"cli\.kinds(\.{name}\b| import (\([^)]*|.*)\b{name}\b)")
        others = [path for path in ROOT.rglob("*.py") if package not in path.parents]
        importers = [path for path in others if imports.search(path.read_text())]
        assert importers == [ROOT / "kinds/__init__.py"]


def test_shared_code_names_no_kind():
    named = re.compile('"({})"'.format("|".join(FIELDS)))
    shared = [path for path in ROOT.rglob("*.py") if path.parent not in PACKAGES]
    assert [path.name for path in shared if named.search(path.read_text())] == []


def test_listing_the_kinds_loads_no_plots_or_kernels():
    slow = {"matplotlib", "numba", "scipy"}
    code = f"import sys, wearline_service.cli.kinds; print(*{slow} & sys.modules.keys())"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert loaded.stdout.split() == []
