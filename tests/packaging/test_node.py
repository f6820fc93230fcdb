"""A caller in another language needs only the protos."""

import json
import shutil

import pytest

from tests.support.tools import ROOT, run

pytestmark = pytest.mark.release


def test_node_calls_the_server(server, tmp_path):
    shutil.copytree(ROOT / "tests/packaging/node", tmp_path, dirs_exist_ok=True)
    run("npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", cwd=tmp_path)
    answer = json.loads(run("node", "optimize.js", ROOT / "protos", server.target, cwd=tmp_path))
    assert answer["policy"]["ageLimit"]["age"] == pytest.approx(493.046958, rel=1e-4)
    assert answer["performance"]["costRate"] == pytest.approx(0.00346204274, rel=1e-6)
