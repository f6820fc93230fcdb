"""polars and Arrow columns make the requests that lists make."""

import polars as pl
import pyarrow as pa
import pytest

from wearline import InvalidArgumentError, columns, requests, v1

LOG = {
    "unit": ["a", "a", "b", "b"],
    "age": [1.0, 2, 1, 3],
    "outcome": ["survived", "failed", "survived", "survived"],
    "failed": [False, True, False, False],
    "iron": [1, None, 2, 4],
    "reason": [None, "case_open", None, None],
}
pytestmark = pytest.mark.parametrize(
    "frame",
    [
        pl.DataFrame,
        lambda cells: pl.DataFrame(cells).cast({pl.String: pl.Categorical}),
        pa.table,
        pa.record_batch,
        lambda cells: pa.table({k: pa.array(v).dictionary_encode() for k, v in cells.items()}),
    ],
    ids=["polars", "categories", "table", "batch", "dictionaries"],
)


def test_requests_are_the_same(frame):
    model = v1.Model(predictor={"classifier": {"features": ["age"]}})

    def made(table):
        log = table(LOG)
        return [
            requests.fit_lifetimes(age=log["age"], outcome=log["outcome"]),
            requests.fit_inspection_log(
                unit=log["unit"],
                age=log["age"],
                failed=log["failed"],
                covariates=table({"iron": LOG["iron"]}),
            ).message,
            requests.evaluate_alerts(
                features=log,
                model=model,
                id=log["unit"],
                planned_visit_in=log["iron"],
                dismissal_reason=log["reason"],
            ),
        ]

    assert list(map(str, made(frame))) == list(map(str, made(dict)))


def test_a_null_is_a_gap_and_never_a_value(frame):
    table = frame({"unit": ["a", None], "failed": [True, None]})
    assert columns.optional_labels("unit", table["unit"]) == ["a", ""]
    for read, name in (
        (columns.labels, "unit"),
        (columns.unit_numbers, "unit"),
        (columns.flags, "failed"),
    ):
        with pytest.raises(InvalidArgumentError, match=rf"{name}\[1\]"):
            read(name, table[name])
