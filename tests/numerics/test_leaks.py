import numpy as np
import pytest

from wearline_service.leaks import leak_notices

RANDOM = np.random.default_rng(0)
ROWS_OF = RANDOM.integers(3, 12, 40)
UNIT = np.arange(40).repeat(ROWS_OF)
SAMPLE = np.concatenate([np.arange(rows) for rows in ROWS_OF]).astype(float)
LEFT = 50.0 * (ROWS_OF[UNIT] - 1 - SAMPLE)
FAILED = LEFT == 0


def message_for(column, name="x"):
    notices = leak_notices([name], np.asarray(column, float)[:, None], FAILED, UNIT, [LEFT])
    return "".join(notice.message for notice in notices)


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (np.arange(UNIT.size), "a row number"),
        (RANDOM.permutation(UNIT.size) + 1, "a row number"),
        (UNIT + 100, "an id"),
        (SAMPLE, "a sample number"),
        (FAILED * RANDOM.lognormal(size=UNIT.size), "only where there was a failure"),
        (FAILED & (UNIT % 3 == 0), "only where there was a failure"),
        (LEFT / 24, "the remaining life"),
        (LEFT.clip(max=200), "the remaining life"),
    ],
)
def test_a_suspect_column_is_named(column, words):
    assert message_for(column).startswith("'x' ")
    assert words in message_for(column)


def test_scattered_whole_numbers_are_an_id_only_by_name():
    numbers = RANDOM.integers(0, 10**6, 40)[UNIT]
    assert "an id" in message_for(numbers, "Serial no")
    assert not message_for(numbers, "grid load")


@pytest.mark.parametrize(
    "column",
    [
        RANDOM.normal(size=UNIT.size),
        RANDOM.poisson(5 + SAMPLE),
        np.zeros(UNIT.size),
        UNIT % 2,
        SAMPLE / ROWS_OF[UNIT] + RANDOM.normal(0, 0.01, UNIT.size),
        np.where(SAMPLE % 2, np.nan, RANDOM.normal(size=UNIT.size)),
    ],
)
def test_a_measurement_passes(column):
    assert not message_for(column)


def test_a_sample_clears_no_column_of_a_large_table_that_follows_the_remaining_life():
    random = np.random.default_rng(0)
    left = random.uniform(0, 300, 50_000)
    capped = np.minimum(left + random.normal(0, 0.4, left.size), 125)
    values = np.column_stack([capped, left + random.normal(0, 30, left.size)])
    left[::3] = np.nan
    (notice,) = leak_notices(["capped", "wear"], values, left < 1, times_left=[left])
    assert "'capped' follows the remaining life" in notice.message
    assert "wear" not in notice.message
