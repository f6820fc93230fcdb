"""Whatever the bytes, a reader gives a result or a CommandError."""

from contextlib import suppress
from pathlib import Path

import click
from hypothesis import given
from hypothesis import strategies as st

from tests.cli.test_reading import ROWS, book, with_xml
from tests.support.fuzzing import fuzzed
from wearline import v1
from wearline_service.cli.documents import read_as
from wearline_service.cli.failures import CommandError
from wearline_service.cli.fit import fit
from wearline_service.cli.kinds.command import load

HEADERS = {
    "age,failed": "lifetime",
    "lower,upper,event,count": "lifetime",
    "installed,removed": "lifetime --as-of 2030-01-01",
    "installed,removed,censored": "lifetime --as-of 2030-01-01T00:00Z --date-order ymd",
    "unit,age,outcome,iron": "hazards",
    "unit,age,level": "wiener --failure-level 9",
    "unit,age,level,outcome": "jumps --decimal comma",
    "unit,timestamp,mode": "usage --all-failed --time-unit hours",
    "label,score": "alerts",
    "failed,heat": "classifier",
}
CELLS = st.sampled_from(
    [
        *("", "0", "1", "1", "2.5", "1,234", "1.234", "1 234,5", "$5", "1e999", "nan", "٣", "²"),
        *("failed", "interval", "Total", "#N/A", '"', "[h]", "01/02/2024", "13/2/24", "31.2.2024"),
        *("0001-01-01T00:00+23:00", "9999-12-31", "2024-01-01", "1 May 2024 25:00", "may/may/24"),
    ]
) | st.text(max_size=4)
WORKBOOK = book(Data=ROWS)


def read(content, flags="lifetime"):
    Path("file").write_bytes(content)
    with fit.make_context("fit", ["file", "--model", *flags.split()]), suppress(CommandError):
        assert load(click.get_current_context().params["kind"], "file").arguments


@st.composite
def tables(draw):
    header = draw(st.sampled_from(list(HEADERS)))
    names = header.split(",")
    row = st.lists(CELLS, min_size=len(names), max_size=len(names))
    rows = [names, *draw(st.lists(row, max_size=3))]
    text = "\n".join(map(draw(st.sampled_from(",;\t")).join, rows))
    encoding = draw(st.sampled_from(["utf-8", "utf-16", "utf-16-be", "cp1252"]))
    return text.encode(encoding, "replace"), HEADERS[header]


@fuzzed(300)
@given(tables())
def test_any_cells(table):
    read(*table)


@fuzzed(100)
@given(st.sampled_from([b"", b"\xff\xfe", b"sep=", b"age,failed\n", b'{"lifetime":']), st.binary())
def test_any_bytes(start, rest):
    read(start + rest)
    with suppress(CommandError):
        assert isinstance(read_as("file", v1.Model), v1.Model)


@fuzzed(40)
@given(st.integers(0, len(WORKBOOK)), st.binary(max_size=8), CELLS)
def test_any_damage_to_a_workbook(at, junk, cell):
    read(WORKBOOK[:at] + junk + WORKBOOK[at + len(junk) :])
    read(with_xml(WORKBOOK, b"1250.5", cell.encode()))
