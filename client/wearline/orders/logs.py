"""Dated logs beside the orders: a meter that gives ages, and readings of condition."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearline import columns
from wearline.errors import invalid
from wearline.orders.cells import NO_DATE, Flags, Floats, Ids, Ints, changes, seconds, timeline
from wearline.orders.choosing import Account
from wearline.orders.jobs import LEVELS, Register, Spans, column, matched, places, ranges, titles

Clock = Callable[[Ints, Ints], Floats]
"""The use that assets had had by some times, from any origin. NaN if it is not known."""

# A new meter cannot show more than this many times the usual use since the last reading.
_MOST_USE = 3


@dataclass(frozen=True)
class Meter:
    """Use so far, in order of asset and time, and each asset's mean rate of use."""

    asset: Ints
    time: Ints
    use: Floats
    rate: Floats

    def at(self, asset: Ints, time: Ints) -> Floats:
        """Straight between readings, and at the mean rate beyond them."""
        before, after = self._around(asset, time)
        gap = self.time[after] - self.time[before]
        slope = (self.use[after] - self.use[before]) / np.maximum(gap, 1)
        slope = np.where(gap > 0, slope, self.rate[asset])
        use = self.use[before] + slope * (time - self.time[before])
        return np.where(np.isnan(self.rate[asset]), np.nan, use)

    def beyond(self, asset: Ints, time: Ints) -> Flags:
        before, after = self._around(asset, time)
        outside: Flags = (before == after) & (self.time[before] != time)
        return outside

    def _around(self, asset: Ints, time: Ints) -> tuple[Ints, Ints]:
        first, end = np.searchsorted(self.asset, [asset, asset + 1])
        after = np.searchsorted(timeline(self.asset, self.time), timeline(asset, time), "right")
        return np.clip(after - 1, first, end - 1), np.clip(after, first, end - 1)


def read_meter(table: Any, ids: list[Ids], register: Register, account: Account) -> Meter:
    asset = places("meter", table, ids, [0])[0][:, 0]
    time = _dates("meter", table, len(asset))
    shown = columns.numbers_or_nan("meter.reading", column("meter", table, "reading"))
    columns.require_equal_lengths(**{"meter.asset": asset, "meter.reading": shown})
    if (wrong := (shown < 0) | np.isinf(shown)).any():
        raise invalid(f"meter.reading[{wrong.argmax()}]", "must be finite, and 0 or more.")
    rows = np.flatnonzero(~np.isnan(shown))
    rows = rows[np.lexsort((shown[rows], timeline(asset, time)[rows]))]
    asset, time, shown = asset[rows], time[rows], shown[rows]
    first = changes(asset)
    step, gap = (np.where(first, 0, it - np.roll(it, 1)) for it in (shown, time))
    if not (rising := (step > 0) & (gap > 0)).any():
        raise invalid("meter", "has no asset whose reading rises. Give two dates for each.")
    assets, restarts = len(ids[0].names), step < 0
    with np.errstate(invalid="ignore", divide="ignore"):
        rate = np.divide(*(np.bincount(asset, it * ~restarts, assets) for it in (step, gap)))
    rate[np.isinf(rate)] = np.nan
    usual = np.median(step[rising] / gap[rising])
    if (slips := restarts & ((shown > _MOST_USE * usual * gap) | (shown > -step))).any():
        raise invalid(
            f"meter.reading[{rows[slips.argmax()]}]",
            f"falls from {shown[slips.argmax() - 1]:g}, but is too high for a new meter. "
            "Correct one of the two, or leave it empty.",
        )
    if restarts.any():
        step = np.where(restarts, np.fmax(shown, rate[asset] * gap), step)
        account.warnings.append(
            f"Meters that start again: {restarts.sum():,}. Use across each is at the mean rate."
        )
    use = np.cumsum(step)
    # A meter that is first read long after the asset was installed stood at 0 then.
    installed = np.full(assets, np.iinfo(np.int64).max)
    dated = register[register.installed != NO_DATE]
    np.minimum.at(installed, dated.place[:, 0], dated.installed)
    at = np.flatnonzero(first & (installed[asset] < time))
    implied = shown[at] / (time[at] - installed[asset[at]])
    at = at[(implied < _MOST_USE * rate[asset[at]]) & (implied * _MOST_USE > rate[asset[at]])]
    return Meter(
        np.insert(asset, at, asset[at]),
        np.insert(time, at, installed[asset[at]]),
        np.insert(use, at, use[at] - shown[at]),
        rate,
    )


def read_readings(
    table: Any, lives: Spans, ids: list[Ids], used: list[int], clock: Clock, account: Account
) -> tuple[Ints, Floats, dict[str, Floats]]:
    """Each reading's life, its age there and its values, in order of life and age."""
    place, shared = places("readings", table, ids, used)
    time = _dates("readings", table, len(place))
    named = {it: table[it] for it in titles(table) if it not in (*LEVELS, "date")}
    if not (values := columns.named("readings", named, len(time), columns.numbers_or_nan)):
        raise invalid("readings", "has no column of readings. Add one.")
    of_life, of_reading = matched(lives.place, place, shared)
    line = timeline(of_reading, time)
    order = np.flatnonzero(~np.isnan(list(values.values())).all(axis=0))
    order = order[np.argsort(line[order], kind="stable")]
    # A reading at the time of a replacement may be the worn part's, so the new part never gets it.
    ends = [timeline(of_life, lives.start), timeline(of_life, lives.end)]
    life, at = ranges(*np.searchsorted(line[order], ends, "right"))
    if not len(life):
        raise invalid("readings", "has no reading within a life. Check its assets and dates.")
    rows, asset = order[at], lives.place[life, 0]
    age = clock(asset, time[rows]) - clock(asset, lives.start[life])
    latest = np.roll(changes(life) | changes(age), -1)
    count = len(np.unique(rows[latest]))
    account.notes.append(
        f"Readings joined: {count:,}. Outside every life, empty, or followed by another at the "
        f"same age: {len(time) - count:,}."
    )
    return life[latest], age[latest], {name: it[rows[latest]] for name, it in values.items()}


def _dates(name: str, table: Any, rows: int) -> Ints:
    time = seconds(f"{name}.date", column(name, table, "date"), rows)
    if (empty := time == NO_DATE).any():
        raise invalid(f"{name}.date[{empty.argmax()}]", "has no date. Write one.")
    return time
