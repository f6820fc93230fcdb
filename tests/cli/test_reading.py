"""Each way of saving a file gives the clean file's answer, or an error that says what to do."""

import io
import json
import re
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pytest

from tests.cli.running import answer, run
from wearline.tokens import tokens_in
from wearline_service.cli.reading import layout, packed_workbook

CLEAN = "unit,age,failed\nZoë,1250.5,1\nb,830,0\nc,2400,1\n"
RATE = 2 / 4480.5
ROWS = [["unit", "age", "failed"], ["a", 1250.5, True], ["b", 830, False], ["c", 2400, True]]
DATED = "id,Installed,Removal date\na,{},{}\nb,{},\n"
ISO_DATES = DATED.format("2020-01-13", "2020-02-02", "2020-02-01")
LAW = "exponential:rate=0.001"


def rate(content, flags=""):
    fit = answer(f"fit - --family exponential {flags}", content)
    return fit["model"]["lifetime"]["exponential"]["rate"]


def refusal(content, flags=""):
    return run(f"fit - --family exponential {flags}", content, exit_code=2).stderr


def book(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    made.save(saved := io.BytesIO())
    return saved.getvalue()


def with_xml(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as target:
        for name, part in parts.items():
            target.writestr(name, part.replace(old, new))
    return saved.getvalue()


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_each_encoding_keeps_the_ids(encoding):
    units = answer(f"update {LAW} -", CLEAN.replace("\n", "\r\n").encode(encoding))["units"]
    assert [unit["id"] for unit in units] == ["Zoë", "b", "c"]


def test_a_code_page_is_assumed_aloud_or_named():
    content = "unit,age\nнасос,5\n".encode("cp1251")
    assert "line 2: is not UTF-8, so cp1252" in run(f"update {LAW} -", content).stderr
    assert answer(f"update {LAW} - --encoding cp1251", content)["units"][0]["id"] == "насос"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", "  "),
        CLEAN.replace("\n", "\r"),
        "sep=:\r\n" + CLEAN.replace(",", ":"),
        "Age (h, total);Failed\n1250,5;1,0\n830;0,0\n2400;1,0\n",
        "age;failed\n1.250,5;yes\n830;no\n2.400;yes\n",
        "age;failed\n1\u202f250,5;F\n830;S\n2\xa0400;F\n",
        "age;failed\n1'250.5;F\n830;S\n2'400;F\n",
        'age,failed\n"1,250.5",TRUE\n830,FALSE\n"2,400",TRUE\n',
        '"Age_Hours" ,"isCensored" \n"1250.5" ,"0" \n830,1\n2400,0\n',
        "Time to failure,Status (0 = failed; 1 = censored)\n1250.5,0\n830,1\n2400,0\n",
        "age,Not failed\n1250.5,0\n830,1\n2400,0\n",
        ",age,,failed,count,\n,1250.5,,1,,\n,,,,,\n,830,,0,,\n,2400,,1,,\n",
        "age,failed\n1250.5,1,\n830,0,\n2400,1,\n",
        book(Data=ROWS),
        book(Notes=[["Read me"]], Data=[["Pumps"], [], *([None, *row] for row in ROWS)]),
        book(Data=[*ROWS[:2], ["b", "830,0", "no"], ROWS[3]]),
    ],
    ids=lambda content: "xlsx" if isinstance(content, bytes) else None,
)
def test_each_form_gives_the_clean_answer(content):
    assert rate(content) == pytest.approx(RATE)


def test_rows_round_the_table_are_left_out_aloud():
    header, *rows = CLEAN.splitlines(keepends=True)
    content = "".join(
        ["Pump report\nUnit:,hours\n\n", header, ",[h],\n", *rows, "Total,4480.5,2\n\nPage 1\n"]
    )
    assert rate(content) == pytest.approx(RATE)
    said = run("fit - --family exponential", content).stderr
    for words in ("2 rows from row 1 above", "row 5 as units", "2 rows from row 9 below"):
        assert words in said
    assert "row 7, column 'age'" in refusal(content.replace("830", "x"))
    assert rate(content, "--header-row 4 --last-row 7") == pytest.approx(1 / 2080.5)


@pytest.mark.parametrize(
    ("typed", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_an_ambiguous_number_needs_the_flag_or_another_cell(typed, point, comma):
    content = f"age;failed\n{typed};1\n5;0\n"
    assert f"row 2, column 'age': '{typed}' is ambiguous" in refusal(content)
    assert rate(content, "--decimal point") == pytest.approx(1 / (point + 5))
    assert rate(content, "--decimal comma") == pytest.approx(1 / (comma + 5))
    assert rate(f"age;failed;mass\n{typed};1;2,5\n5;0;3\n") == pytest.approx(1 / (comma + 5))


def test_a_stored_number_is_never_in_doubt():
    content = book(Data=[["age", "failed"], [1.234, 1], [5, 0]])
    assert rate(content) == rate(content, "--decimal comma") == pytest.approx(1 / 6.234)


def test_a_formula_gives_its_saved_value():
    content = book(Data=[*ROWS[:2], ["b", "=800+30", False], ROWS[3]])
    assert "sheet 'Data', row 3, column 'age': holds a formula with no saved" in refusal(content)
    empty = re.search(rb"</f><v ?(/>|></v>)", with_xml(content, b"<f>", b"<f>"))[0]
    assert rate(with_xml(content, empty, b"</f><v>830</v>")) == pytest.approx(RATE)
    zero = with_xml(content, empty, b"</f><v>0</v>")
    assert "row 3, column 'age': holds a formula" in refusal(zero)
    assert rate(with_xml(zero, b'fullCalcOnLoad="1"', b"")) == pytest.approx(2 / 3650.5)


def test_rival_sheets_need_the_flag():
    content = book(North=ROWS[:2], South=ROWS)
    assert "'North', 'South'. Choose one with --sheet" in refusal(content)
    assert rate(content, "--sheet south") == rate(content, "--sheet 2") == pytest.approx(RATE)


def test_sizes_are_limited(monkeypatch):
    monkeypatch.setattr(layout, "CELLS", 8)
    assert "limit of 8 cells" in refusal(CLEAN)
    assert "limit of 8 cells" in refusal(book(Data=ROWS))
    monkeypatch.setattr(packed_workbook, "UNPACKED_BYTES", 1000)
    assert "unpacked" in refusal(book(Data=ROWS))


@pytest.mark.parametrize(
    "content",
    [
        ISO_DATES,
        DATED.format("13/01/2020", "02/02/2020", "01/02/2020"),
        DATED.format("1/13/20", "2/2/20", "2/1/20"),
        DATED.format("13.01.2020", "02.02.2020", "01.02.2020"),
        DATED.format("13-Jan-20", '"February 2, 2020"', "2020/02/01"),
        DATED.format("1/13/2020 1:30 PM", "2/2/2020 13:30", "2/1/2020 12:00:00 AM"),
        book(
            Data=[
                ["install_date", "failure_date"],
                [date(2020, 1, 13), date(2020, 2, 2)],
                [date(2020, 2, 1)],
            ]
        ),
    ],
    ids=range(7),
)
def test_ages_follow_from_dates(content):
    assert rate(content, "--as-of 2020-03-02") == pytest.approx(1 / (20 + 30))


def test_dates_take_a_unit_an_order_and_outcomes():
    assert rate(ISO_DATES, "--as-of 2020-03-02 --time-unit hours") == pytest.approx(1 / 1200)
    content = "installed,removed,outcome\n01/02/2024,01/03/2024,F\n01/01/2024,02/02/2024,S\n"
    assert "--date-order dmy for 1 February 2024 or --date-order mdy" in refusal(content)
    assert rate(content, "--date-order dmy") == pytest.approx(1 / (29 + 32))
    assert rate(content, "--date-order mdy") == pytest.approx(1 / (1 + 32))


def test_an_update_takes_the_units_still_installed():
    result = run(f"update {LAW} - --as-of 2020-03-02 --json", ISO_DATES)
    (unit,) = json.loads(result.stdout)["units"]
    assert (unit["id"], unit["condition"]["age"]) == ("b", 30)
    assert "Left out 1 unit" in result.stderr


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("age;failed\n1,5;1\n2.5;1\n", "", "row 3, column 'age': holds '2.5'"),
        ('age,failed\n"1,23,4",1\n', "", "row 2, column 'age': holds '1,23,4'"),
        ("age,failed\n10²,1\n", "", "holds '10²'"),
        ("age,failed,note\n1,1,a\n1,1,0,\n", "", "row 3: has 4 cells"),
        ("age,failed\n1,1\n2\n", "", "row 3: has 1 cells"),
        ('age,failed\n1,1\n"2,1\n3,1\n', "", "row 3: cannot be split"),
        ("age,censoring\n1,1\n", "", "Say so with --failed-words"),
        ("Age (years),Entry (days),failed\n9,1,1\n", "", "differ in unit"),
        ("age,failed\n#DIV/0!,1\n", "", "spreadsheet error #DIV/0!"),
        (b"\xd0\xcf\x11\xe0", "", "without a password"),
        (b"PK\x03\x04", "", "cannot be read as an xlsx, xls or ods workbook"),
        (CLEAN, "--sheet 1", "--sheet: is for a workbook"),
        (CLEAN, "--encoding nonsense", "--encoding: "),
        (CLEAN, "--as-of 2020-01-01", "no column of installation dates"),
        (ISO_DATES, "", "row 3, column 'Removal date': the unit is still running"),
        (ISO_DATES, "--as-of 2020-02-01", "row 2, column 'Removal date': is after --as-of"),
        (ISO_DATES, "--as-of 01/02/2020", "as YYYY-MM-DD"),
        ("installed,removed\n2020-02-01,2020-01-01\n", "", "is before the installation"),
        ("installed,removed\n13/01/2020,01/14/2020\n", "", "day first throughout"),
        ("installed,removed\n43845,43900\n", "", "Format the column as dates"),
        ("installed,removed,failed\n2020-01-01,,1\n", "--as-of today", "has no removal date"),
    ],
)
def test_a_fault_names_its_place_and_cause(content, flags, message):
    assert message in refusal(content, flags)


def test_alerts_take_the_same_reader():
    line = f"alert - --remaining-life {LAW} --time-to-visit uniform:high=2 --proactive-cost 300"
    clean = answer(line, "id,probability,corrective_cost\na,0.25,1500\n")
    saved = "ID;Probability;Corrective cost (€)\na;25%;1.500 €\n".encode("cp1252")
    assert answer(f"{line} --decimal comma", saved) == clean


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_json_and_tokens_take_any_unicode(encoding):
    model = json.dumps({"lifetime": {"exponential": {"rate": 0.001}}}, indent=1)
    Path("model.json").write_bytes(model.replace("\n", "\r\n").encode(encoding))
    assert answer("update model.json -", CLEAN) == answer(f"update {LAW} -", CLEAN)
    assert [*tokens_in("# ours\r\nfirst\r\nsecond\r\n".encode(encoding))] == ["first", "second"]


def test_modes_that_differ_only_in_case_are_one():
    log = "unit,age,mode\na,0,run\na,50,idle\na,300,idle\nb,0,idle\nb,100,{}\nb,200,run\n"
    log += "c,0,run\nc,130,run\nd,0,idle\nd,500,idle\n"
    line = "fit - --model usage --all-failed"
    assert answer(line, log.format("RUN")) == answer(line, log.format("run"))
