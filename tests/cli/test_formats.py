"""Parquet, xls and ods, cells as plants fill them, files with no header, and saved flags."""

import io
import json
from datetime import date, datetime, timedelta
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from tests.cli.running import answer, run
from tests.cli.test_reading import DATED, LAW, RATE, ROWS, book, rate, refusal, with_xml
from wearline_service import limits


def parquet(**columns):
    pq.write_table(pa.table(columns), saved := io.BytesIO())
    return saved.getvalue()


def ods(rows):
    pd.DataFrame(rows).to_excel(saved := io.BytesIO(), engine="odf", header=False, index=False)
    return saved.getvalue()


def xls(rows):
    made = xlwt.Workbook()
    sheet = made.add_sheet("Data")
    for line, row in enumerate(rows):
        for at, cell in enumerate(row):
            if cell == "#DIV/0!":
                sheet.row(line).set_cell_error(at, cell)
            elif isinstance(cell, date):
                sheet.write(line, at, cell, xlwt.easyxf(num_format_str="yyyy-mm-dd"))
            else:
                sheet.write(line, at, cell)
    made.save(saved := io.BytesIO())
    return saved.getvalue()


def xlsx(rows):
    return book(Data=rows)


def columnar(rows):
    return parquet(**{name: cells for name, *cells in zip(*rows, strict=True)})


@pytest.mark.parametrize("save", [xlsx, xls, ods, columnar])
def test_each_format_gives_the_clean_answer(save):
    assert rate(save(ROWS)) == pytest.approx(RATE)
    dated = [
        ["installed", "removed"],
        [date(2020, 1, 13), date(2020, 2, 2)],
        [date(2020, 2, 1), None],
        [date(2020, 3, 1), date(9999, 12, 31)],
    ]
    assert rate(save(dated), "--as-of 2020-03-02") == pytest.approx(1 / 51)
    assert "Error: standard input: cannot be read" in refusal(save(ROWS)[:600])


@pytest.mark.parametrize("save", [xlsx, xls])
def test_an_error_cell_is_not_an_empty_one(save):
    content = save([["installed", "removed"], [date(2020, 1, 1), "#DIV/0!"]])
    assert "row 2, column 'removed': holds the spreadsheet error" in refusal(content)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (b'office:value-type="float" office:value="0"/>', "never calculated"),
        (b"/>", "never calculated"),
        (b'calcext:value-type="error"><text:p>#REF!</text:p></table:table-cell>', "error #REF!"),
    ],
)
def test_an_ods_formula_needs_a_value(cell, message):
    start = b'<table:table-cell office:value-type="float" office:value="830"'
    formula = b'<table:table-cell table:formula="of:=1" ' + cell
    content = with_xml(ods([["age"], [830]]), start, formula + start)
    said = run(f"update {LAW} -", content, exit_code=2).stderr
    assert "row 2, column 'age'" in said
    assert message in said


def test_a_far_cell_takes_no_memory():
    assert "cells" in refusal(with_xml(xlsx(ROWS), b'r="C4"', b'r="XFD1048576"'))


def test_parquet_keeps_its_types(monkeypatch):
    content = parquet(
        unit=pa.array(["a", "b"]).dictionary_encode(),
        age=pa.array([1.234, 5], pa.float32()),
        notes=[[1], None],
        nothing=[None, None],
    )
    units = answer(f"update {LAW} -", content)["units"]
    assert [(it["id"], it["condition"]["age"]) for it in units] == [("a", 1.234), ("b", 5)]
    stamps = pa.array([datetime(2020, 1, 1), datetime(2020, 1, 3, 12)], pa.timestamp("ns", "UTC"))
    assert rate(parquet(installed=stamps[:1], removed=stamps[1:])) == pytest.approx(1 / 2.5)
    assert "row 2, column 'age': is empty" in refusal(parquet(age=[1, None], failed=[1, 1]))
    monkeypatch.setattr(limits, "ROWS", 1)
    assert "limit of 1 rows" in refusal(content)


def test_hours_and_minutes_are_hours():
    rows = [["age", "failed"], [timedelta(hours=1250.5), 1], [timedelta(minutes=45), 0]]
    for content in ("age,failed\n1250:30,1\n0:45:00,0\n", xlsx(rows), columnar(rows)):
        assert rate(content) == pytest.approx(1 / 1251.25)
    assert "Write a number of minutes" in refusal("age (min),failed\n12:30,1\n")
    assert "--time-unit is days" in refusal("age,failed\n12:30,1\n", "--time-unit days")


@pytest.mark.parametrize(
    "mark",
    ["31.12.9999", "12/31/9999", "99991231", "00000000", "1899-12-30", "0001-01-01T00:00:00", "-"],
)
def test_a_mark_for_not_yet_is_no_date(mark):
    content = f"installed,removed\n20200113,02.02.2020\n20200201.0,{mark}\n"
    assert rate(content, "--as-of 2020-03-02") == pytest.approx(1 / 50)
    assert f"read {mark!r} as no date" in refusal(content)


def test_a_year_alone_is_its_middle():
    content = DATED.format(2021, 2022, 2022)
    assert rate(content, "--as-of 2022-07-11") == pytest.approx(1 / 375)
    assert "taken as 1 July" in refusal(content)


@pytest.mark.parametrize(
    "content",
    ["12.5\n30\n7\n", "12,5\n30\n7\n", "12.5, 30, 7", "12,5 30 7\n", "12,5;30;7", "12:30\n30\n7"],
)
def test_a_plain_list_is_of_ages(content):
    units = answer(f"update {LAW} -", content)["units"]
    assert [unit["condition"]["age"] for unit in units] == [12.5, 30, 7]


@pytest.mark.parametrize("separator", ",; ")
def test_columns_with_no_name_or_a_strange_one_take_flags(separator):
    rows = "1250.5,failed\n830,running\n2400,failed\n".replace(",", separator)
    assert rate(rows, "--age-column 1 --outcome-column 2") == pytest.approx(RATE)
    named = f"Laufzeit{separator}Grund\n{rows}"
    assert "'Laufzeit', 'Grund'" in refusal(named)
    assert rate(named, "--age-column Laufzeit --outcome-column Grund") == pytest.approx(RATE)


def test_a_plain_list_may_have_any_title():
    assert rate("Pump breakdowns\n5\n7\n", "--all-failed") == pytest.approx(1 / 6)
    assert "row 1, column 'age'" in refusal("#N/A\n5\n7\n", "--all-failed")


def test_a_word_in_a_plain_list_is_not_its_header():
    assert "row 2, column 'age': holds 'lost'" in run(f"update {LAW} -", "5\nlost\n7\n", 2).stderr


class TestSavedFlags:
    FLAGS = "--age-column Dauer --outcome-column Grund --family exponential --decimal comma"

    @pytest.fixture(autouse=True)
    def _saved(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        Path("may.csv").write_text("Dauer;Grund;Öl\n1,500;failed;4\n", encoding="cp1252")
        run(f"fit may.csv {self.FLAGS} --last-row 2 --out may.json --save-flags .")
        Path("june.csv").write_text("June\nDAUER\tGrund\tÖl\n1,500\tfailed\t4\n2\trunning\t6\n")

    def rate(self, line):
        return answer(line)["model"]["lifetime"]["exponential"]["rate"]

    def test_the_next_export_needs_none(self):
        assert self.rate("fit june.csv") == pytest.approx(1 / 3.5)
        assert "wearline-flags.json: using --" in run("fit june.csv").stderr
        Path("july").write_bytes(xlsx([["Dauer", "Grund", "Öl"], [8, "failed", 1]]))
        assert self.rate("fit july") == pytest.approx(1 / 8)

    def test_the_command_line_comes_first(self):
        assert self.rate("fit june.csv --age-column Öl") == pytest.approx(1 / 10)
        run("fit june.csv --flags none", exit_code=2)

    def test_another_header_takes_none(self):
        Path("other.csv").write_text("Dauer;Grund\n1;failed\n")
        assert "not used" in run("fit other.csv", exit_code=2).stderr
        assert "this file's header" in run("fit other.csv --flags .", exit_code=2).stderr

    def test_a_required_flag_can_be_saved(self):
        Path("fleet.csv").write_text("unit,age\na,5\n")
        line = f"forecast {LAW} fleet.csv"
        first = answer(
            f"{line} --period 9 --preventive-cost 1 --corrective-cost 5 --save-flags mine.json"
        )
        assert answer(f"{line} --flags mine.json") == first

    @pytest.mark.parametrize(
        "flag",
        ["--out=x", "--report=x.html", "--target=127.0.0.1:1", "--token-file=x", "--seed", "x"],
    )
    def test_a_file_sets_no_output_and_no_server(self, flag):
        (entry,) = json.loads((path := Path("wearline-flags.json")).read_text())
        path.write_text(json.dumps([entry | {"flags": [flag]}]))
        assert "cannot set" in run("fit june.csv", exit_code=2).stderr

    def test_no_other_file_is_overwritten(self):
        said = run("fit june.csv --save-flags may.csv", exit_code=2).stderr
        assert "may.csv" in said
        assert Path("may.csv").read_bytes().startswith(b"Dauer")
