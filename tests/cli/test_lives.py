import csv
import io
from pathlib import Path

import pytest

from tests.cli.running import answer, run

ORDERS = Path(__file__).parents[2] / "examples" / "data" / "orders.csv"
ROWS = [
    "1;A;{failed};13.01.2020;Lager;{done};100",
    "2;A;{failed};23.01.2020;Lager;{done};300",
    "3;A;{failed};25.01.2020;Lager;{cancelled};0",
    "4;A;{planned};12.02.2020;Lager;{done};50",
]
SAP = {"failed": "PM01", "planned": "PM02", "done": "TECO", "cancelled": "TECO DLFL"}
MAXIMO = {"failed": "EM", "planned": "PM", "done": "CLOSE", "cancelled": "CAN"}
EXPORT = "\n".join(["wo;asset;type;date;text;status;cost", *ROWS]).format(**SAP)


def rows_of(line, stdin):
    return list(
        csv.DictReader(io.StringIO(run(f"lives - --as-of 2020-03-13 {line}", stdin).stdout))
    )


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("AUFNR;EQUNR;AUART;GSTRP;KTEXT;STTXT;GKSTI", SAP),
        ("Auftrag;Equipment;Auftragsart;Eckstarttermin;Kurztext;Systemstatus;Istkosten", SAP),
        ("WONUM;ASSETNUM;WORKTYPE;ACTFINISH;DESCRIPTION;STATUS;ACTTOTALCOST", MAXIMO),
    ],
)
def test_usual_exports_need_no_flags(header, words):
    rows = rows_of("", "\n".join([header, *ROWS]).format(**words))
    assert [(row["age (days)"], row["outcome"], row["cost"]) for row in rows] == [
        ("10.0", "failed", "300.0"),
        ("20.0", "preventive", "50.0"),
        ("30.0", "running", ""),
    ]


def test_unknown_types_are_listed():
    message = run("lives -", EXPORT.replace("PM0", "Z"), exit_code=2).stderr
    assert "--failed-words" in message
    assert "Z1 (3), Z2 (1)" in message


def test_text_names_parts_and_is_no_formula():
    export = "asset,date,text\n=A,2020-01-01,swap LH eng\n=A,2020-02-01,swap RH and LH engine\n"
    flags = "--failed-words swap --components 'engine=eng|engine' --positions left=LH,right=RH"
    units = [row["unit"] for row in rows_of(flags, export)]
    assert units == ["'=A/engine/left#1", "'=A/engine/left#2", "'=A/engine/right#1"]


def test_side_files_are_joined_and_their_faults_placed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("assets.csv").write_text("Equipment,Start-up date\nA,2020-01-03\n")
    Path("hours.csv").write_text("asset,date,hours\nA,2020-01-03,0\nA,2020-03-13,700\n")
    Path("oil.csv").write_text("sample no,asset,date,iron\n1,A,2020-01-18,7\n")
    flags = "--register assets.csv --records-start 2020-01-05 --meter hours.csv"
    first = rows_of(flags, EXPORT)[0]
    ages = [float(first[f"{name} (running hours)"]) for name in ("age", "entry_age")]
    assert ages == pytest.approx([100, 20])
    log = rows_of("--readings oil.csv", EXPORT)
    assert log[0] == {"unit": "A#1", "age (days)": "5.0", "iron": "7.0", "outcome": ""}
    run(f"lives {ORDERS} --out assets.csv --register assets.csv", exit_code=2)
    Path("hours.csv").write_text("asset,date,hours\nA,2020-01-03,0\nA,2020-03-13,-7\n")
    assert "hours.csv, row 3" in run(f"lives - {flags}", EXPORT, exit_code=2).stderr


@pytest.mark.parametrize("name", ["lives.csv", "lives.xlsx"])
def test_fit_reads_the_table_with_no_flag_or_warning(tmp_path, name):
    run(f"lives {ORDERS} --as-of 2024-12-31 --out {tmp_path / name}")
    assert "Warning" not in run(f"fit {tmp_path / name} --family weibull").stderr
    law = answer(f"fit {tmp_path / name} --family weibull")["model"]["lifetime"]["weibull"]
    assert (law["shape"], law["scale"]) == pytest.approx((2.6, 375), rel=0.15)


def test_advise_takes_orders_and_their_costs_as_it_takes_their_lives(tmp_path):
    flags = f"{ORDERS} --as-of 2024-12-31 --failed-words PM01 --survived-words PM02"
    (means,) = answer(f"lives {flags} --out {tmp_path}/lives.csv")["components"]
    costs = f"--preventive-cost {means['preventive_cost']} "
    costs += f"--corrective-cost {means['corrective_cost']}"
    direct = run(f"advise {flags} --out {tmp_path}/a")
    assert "the mean of the orders" in direct.stderr
    assert direct.stdout == run(f"advise {tmp_path}/lives.csv {costs} --out {tmp_path}/b").stdout
