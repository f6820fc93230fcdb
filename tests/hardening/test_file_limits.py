"""The limits on files, exports and reports. Tests of the readers have those on cells and parts."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

import wearline
from tests.cli.report.pages import ALERT, COSTS, LAW, report, save
from tests.cli.running import run
from tests.hardening.drawn import draw
from wearline import saved, v1
from wearline_service import limits
from wearline_service.cli import export, files
from wearline_service.cli.kinds.wiener.report import WienerReport


@pytest.fixture(autouse=True)
def _own_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.limits
def test_a_saved_result_is_read_up_to_its_size():
    run(f"optimize {LAW} {COSTS} --out best.json")
    content = Path("best.json").read_bytes()
    Path("best.json").write_bytes(content.ljust(saved.FILE_BYTES))
    assert wearline.load("best.json").message.policy.HasField("age_limit")
    assert len(files.read_bytes("best.json")) == files.FILE_BYTES


def test_a_file_past_its_size_is_refused():
    with Path("large").open("wb") as file:
        file.truncate(saved.FILE_BYTES + 1)
    with pytest.raises(wearline.InvalidArgumentError, match="larger than 256 MiB"):
        wearline.load("large")
    assert "larger than 256 MiB" in run("fit large", exit_code=2).stderr


def test_a_workbook_holds_text_up_to_the_size_of_a_cell():
    name = "a" * export.CELL_CHARACTERS
    save({"unit": [name], "age": [5]})
    run(f"update {LAW} data.csv --export out.xlsx")
    assert openpyxl.load_workbook("out.xlsx").active["A2"].value == name
    save({"unit": [f"{name}a"], "age": [5]})
    assert (
        "32,767 characters" in run(f"update {LAW} data.csv --export out.xlsx", exit_code=2).stderr
    )


def test_a_report_says_what_it_leaves_out(monkeypatch):
    units = limits.REPORT_ROWS + 1
    save({"unit": np.arange(units), "age": np.arange(units)})
    source = report(f"update {LAW} data.csv").source
    assert f"first {limits.REPORT_ROWS} of {units} rows" in source
    assert f"first {limits.REPORT_UNITS} of {units} units" in source

    count = limits.REPORT_WARNINGS + 1
    save({"id": np.arange(count), "probability": [7] * count})
    page = report(f"alert data.csv {ALERT}", exit_code=2)
    assert len(page.texts("li")) == limits.REPORT_WARNINGS
    assert f"of {count} warnings" in page.source

    monkeypatch.setattr(limits, "REPORT_BLOCKS", 0)
    page = report(f"optimize {LAW} {COSTS}")
    assert "The first 0 of" in page.source
    assert not page.texts("td")


def test_a_plot_thins_its_paths():
    units, points = limits.REPORT_PATHS + 1, limits.REPORT_PATH_POINTS + 1
    unit, age = np.divmod(np.arange(units * points), points)
    model = v1.Model(**draw("wiener").model)
    paths, found = WienerReport(model).paths({"unit": unit, "age": age, "level": age / points})
    assert (len(paths), found) == (limits.REPORT_PATHS, units)
    assert {path.age.size for path in paths} == {limits.REPORT_PATH_POINTS}
