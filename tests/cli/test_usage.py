import gzip
import tracemalloc
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path

import pytest

from tests.cli.running import answer, run
from tests.support.usage_fleet import fleet
from wearline_service.cli.reading import xes

ROWS = list(zip(*fleet(30).values(), strict=True))
COSTS = "--preventive-cost 1 --corrective-cost 10"
FIT_XES = "--model usage --time-unit hours"


def write_csv(path="log.csv", rows=ROWS):
    lines = [
        f"{unit},{age},{mode},{'' if mode else 'failed' if failed else 'survived'}"
        for unit, age, mode, failed in rows
    ]
    Path(path).write_text("\n".join(["unit,age,mode,outcome", *lines]))


def xes_text(rows=ROWS, padding=""):
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<log xmlns="http://www.xes-standard.org/">']
    lines.append('<global scope="event"><string key="concept:name" value="none"/></global>')
    for unit, group in groupby(rows, key=lambda row: row[0]):
        lines.append(f'<trace><string key="concept:name" value="{unit}"/>')
        for _, age, mode, failed in group:
            stamp = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(days=unit, hours=age)
            name = mode or ("breakdown" if failed else "end")
            lines.append(
                f'<event><string key="concept:name" value="{name}"/>{padding}'
                f'<date key="time:timestamp" value="{stamp.isoformat()}"/></event>'
            )
        lines.append(f'<boolean key="failed" value="{str(failed).lower()}"/></trace>')
    return "\n".join([*lines, "</log>"])


def estimates(line):
    return [each.get("value", 0) for each in answer(line)["parameters"]]


@pytest.mark.parametrize("ends", ["", "--failure-event breakdown"])
def test_xes_gives_the_fit_of_the_same_csv(ends):
    write_csv()
    Path("log.xes.gz").write_bytes(gzip.compress(xes_text().encode()))
    expected = estimates("fit log.csv --model usage")
    assert estimates(f"fit log.xes.gz {FIT_XES} {ends}") == pytest.approx(expected, abs=1e-4)


def test_from_a_log_to_decisions():
    write_csv()
    Path("log.xes").write_text(xes_text())
    fitted = run("fit log.csv --model usage --wear-rate off=0 --out model.json").stdout
    assert "wear rate of heavy" in fitted
    best = run(f"optimize model.json {COSTS} --out policy.json").stdout
    assert "than the best age limit" in best
    assert [line.split()[0] for line in best.splitlines()[-3:]] == ["heavy", "light", "off"]
    for log in ("log.csv", "log.xes --time-unit hours"):
        replay = run(f"evaluate model.json policy.json {COSTS} --backtest {log}").stdout
        assert "On the records of 30 units" in replay
        units = answer(f"update model.json {log} --policy policy.json")["units"]
        failed = {unit["id"] for unit in units if unit["condition"].get("failed")}
        assert failed == {str(row[0]) for row in ROWS if row[3]}
        assert sum("decision" in unit for unit in units if unit["id"] not in failed) == 30 - len(
            failed
        )


def test_update_goes_on_from_earlier_conditions():
    write_csv()
    run("fit log.csv --model usage --wear-rate off=0 --wear-rate light=1 --out model.json")
    Path("first.csv").write_text("unit,age,mode\na,0,light\na,4,off\n")
    Path("next.csv").write_text("unit,age,mode\na,6,light\na,9,off\n")
    run("update model.json first.csv --out units.json")
    (unit,) = answer("update model.json next.csv --conditions units.json")["units"]
    assert unit["condition"]["usage"] == {"wear": 7, "mode": "off"}


def test_a_unit_that_is_kept_for_being_idle_says_so():
    write_csv()
    run("fit log.csv --model usage --wear-rate off=0 --wear-rate light=1 --out model.json")
    run("optimize model.json --preventive-cost 1 --corrective-cost 10 --out limits.json")
    Path("now.csv").write_text("unit,age,mode\na,0,light\na,4,off\nb,0,light\n")
    shown = run("update model.json now.csv --policy limits.json").stdout
    assert shown.count("not in this mode") == 1
    assert "no wear limit to reach: 1." in shown
    assert "this mode" not in run("update model.json now.csv --policy run_to_failure").stdout


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("<log ", '<!DOCTYPE log [<!ENTITY a "b">]><log ', "has a DTD"),
        ('value="light"', 'value="&a;"', "trace 1, event 1: cannot be read as XML"),
        ('value="light"', 'value=""', "trace 1, event 1, column 'concept:name': is empty"),
        ("2024-01-02T00:00:00+00:00", "soon", "trace 2, event 1, column 'time:timestamp'"),
        ("2024-01-02T00:00:00+00:00", "2024-01-02T00:00:00", "with and without a zone"),
        ('value="1"', 'value="0"', "trace 2: repeats the name"),
        ("<trace>", "<event/><trace>", "not directly in a trace"),
        ("<trace>", "<trace>" + "<list>" * 200, "nests more than"),
        pytest.param("<trace>", f"<!--{' ' * 2**21}--><trace>", "over 1 MiB", id="comment"),
        ("</log>", "", "cannot be read as XML"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_in_xes_are_placed(old, new, expected):
    Path("log.xes").write_text(xes_text().replace(old, new, 1))
    assert expected in run(f"fit log.xes {FIT_XES}", exit_code=2).stderr


def test_units_selects_traces():
    Path("log.xes").write_text(xes_text())
    assert "From 20 histories" in run(f"fit log.xes {FIT_XES} --units 0-19").stdout


def test_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(xes, "UNPACKED_BYTES", 10_000)
    Path("log.xes.gz").write_bytes(gzip.compress(xes_text().encode()))
    assert "unpacked" in run(f"fit log.xes.gz {FIT_XES}", exit_code=2).stderr


def test_memory_does_not_grow_with_the_xml():
    Path("log.xes").write_text(xes_text(padding=f'<string key="note" value="{"x" * 50_000}"/>'))
    tracemalloc.start()
    table = xes.read_xes("log.xes", lambda key: key != "note")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(table.rows) == len(ROWS)
    assert peak < Path("log.xes").stat().st_size / 10
