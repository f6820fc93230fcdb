"""Replacements at each place, and the spans of service between them."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from wearline.errors import invalid
from wearline.orders.cells import (
    DAY,
    NO_DATE,
    Coded,
    Flags,
    Floats,
    Ids,
    Ints,
    changes,
    coded,
    day_of,
    groups,
    seconds,
    timeline,
)
from wearline.orders.choosing import Account

LEVELS = ("asset", "component", "position")
MOST_PLACES = 5_000_000
FAILED, PREVENTIVE, RUNNING, RETIRED = range(4)


@dataclass(frozen=True)
class Rows:
    """Arrays of one length."""

    place: Ints
    """Three codes in a row: the asset, the component and the position."""

    def __getitem__(self, rows: Ints | Flags) -> Self:
        return replace(self, **{it.name: getattr(self, it.name)[rows] for it in fields(self)})


@dataclass(frozen=True)
class Jobs(Rows):
    time: Ints
    failed: Flags
    cost: Floats


@dataclass(frozen=True)
class Register(Rows):
    installed: Ints
    removed: Ints


@dataclass(frozen=True)
class Spans(Rows):
    start: Ints
    end: Ints
    outcome: Ints
    cost: Floats


def column(name: str, table: Any, title: str) -> Any:
    """A column that a side table must have."""
    if title not in titles(table):
        raise invalid(name, f"has no column {title!r}. Pass a mapping or data frame with one.")
    return table[title]


def titles(table: Any) -> list[str]:
    return list(getattr(table, "column_names", getattr(table, "columns", table)))


def places(name: str, table: Any, ids: list[Ids], used: list[int]) -> tuple[Ints, list[int]]:
    """A side table's places, and the levels that both it and the orders have."""
    rows = len(column(name, table, "asset"))
    shared = [level for level in used if LEVELS[level] in titles(table)]
    place = np.zeros((rows, len(LEVELS)), np.int64)
    for level in shared:
        title = LEVELS[level]
        place[:, level] = ids[level].of(cells := coded(f"{name}.{title}", table[title], rows))
        if title != "position" and not (filled := cells.filled()).all():
            raise invalid(f"{name}.{title}[{filled.argmin()}]", f"is empty. Write the {title}.")
    return place, shared


def matched(one: Ints, other: Ints, levels: list[int]) -> tuple[Ints, Ints]:
    """Numbers for the places of two tables, which are equal where these levels are."""
    group = groups(*np.concatenate([one, other]).T[levels])
    return group[: len(one)], group[len(one) :]


def merged(orders: Jobs, number: Ints, merge_days: float) -> Jobs:
    """One job for the rows at a place that share an order's number, or are close in time."""
    place = groups(*orders.place.T)
    order = groups(place, number)
    began = np.full(len(order), np.iinfo(np.int64).max)
    np.minimum.at(began, order, orders.time)
    # An export repeats an order's cost in each of its rows.
    amount = np.unique(cost := np.nan_to_num(orders.cost), return_inverse=True)[1]
    once = np.zeros(len(order))
    firsts = np.unique(groups(order, amount), return_index=True)[1]
    once[firsts] = cost[firsts]
    rows = np.argsort(timeline(place, began[order]), kind="stable")
    time = began[order][rows]
    begins = changes(place[rows])
    begins[1:] |= np.diff(time // DAY) > merge_days
    at = np.flatnonzero(begins)
    total = np.add.reduceat(once[rows], at)
    failed = np.logical_or.reduceat(orders.failed[rows], at)
    return Jobs(orders.place[rows[at]], time[at], failed, np.where(total > 0, total, np.nan))


def gone_quiet(assets: Coded, time: Ints, as_of: int) -> dict[str, str]:
    """The last day of each asset that has since had no order for far longer than ever before."""
    order = np.argsort(timeline(assets.code, time))
    code, time = assets.code[order], time[order]
    begins = changes(code)
    first, last = np.flatnonzero(begins), np.flatnonzero(np.roll(begins, -1))
    longest = np.maximum.reduceat(np.where(begins, 0, time - np.roll(time, 1)), first)
    quiet = (last - first >= 10) & (as_of - time[last] > np.maximum(3 * longest, 365 * DAY))
    return {assets.names[code[at]]: day_of(time[at]) for at in last[quiet]}


def read_register(
    table: Any, jobs: Jobs, ids: list[Ids], used: list[int], account: Account
) -> Register:
    """A row for each place. An asset with no parts listed has every part that the jobs name."""
    place, shared = places("register", table, ids, used)
    installed = seconds("register.installed", column("register", table, "installed"), len(place))
    removed = np.full(len(place), NO_DATE)
    if "removed" in titles(table):
        removed = seconds("register.removed", table["removed"], len(place))
    if (early := (removed != NO_DATE) & (removed < installed)).any():
        raise invalid(f"register.removed[{early.argmax()}]", "is before the installation.")
    group = groups(*place.T)
    firsts = np.unique(group, return_index=True)[1]
    if (twice := installed != installed[firsts][group]).any():
        problem = "is a second date for one asset. Keep one, or tell them apart in both tables."
        raise invalid(f"register.installed[{twice.argmax()}]", problem)
    register = Register(place, installed, removed)[firsts]
    if not (absent := [level for level in used if level not in shared]):
        return register
    parts = jobs.place[np.unique(groups(*jobs.place.T[1:]), return_index=True)[1]]
    no_asset: Ints = np.array([0, 1, 1])
    of_row, of_part = matched(register.place * no_asset, parts * no_asset, shared)
    order = np.argsort(of_part, kind="stable")
    low, high = np.searchsorted(of_part[order], [of_row, of_row + 1])
    if (high - low).sum() > MOST_PLACES:
        raise invalid("register", f"gives over {MOST_PLACES:,} places. List each asset's parts.")
    rows, part = ranges(low, high)
    register = register[rows]
    register.place[:, absent] = parts[order[part]][:, absent]
    if len(parts) > 1:
        account.warnings.append(
            f"The register has no {LEVELS[absent[0]]} column, so each of its assets is taken to "
            f"have every {LEVELS[absent[0]]} that the orders name."
        )
    return register


def ranges(low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """Each index from `low` up to `high`, after the row that it belongs to."""
    rows = np.repeat(np.arange(len(low)), high - low)
    return rows, np.arange(len(rows)) + (high - np.cumsum(high - low))[rows]


def spans(jobs: Jobs, register: Register, as_of: int, account: Account) -> Spans:
    """From each installation or job to the next job, to the asset's removal or to `as_of`."""
    of_job, of_row = matched(jobs.place, register.place, [0, 1, 2])
    installed, removed = np.full((2, len(of_job) + len(of_row)), NO_DATE)
    installed[of_row], removed[of_row] = register.installed, register.removed
    removed[(removed == NO_DATE) | (removed > as_of)] = np.iinfo(np.int64).max
    day = jobs.time // DAY
    inside = (day > installed[of_job] // DAY) & (day <= removed[of_job] // DAY)
    if outside := (~inside).sum():
        account.notes.append(
            f"Jobs up to the day of installation, or after removal, left out: {outside:,}."
        )
    jobs, of_job = jobs[inside], of_job[inside]
    if unknown := (changes(of_job) & (installed[of_job] == NO_DATE)).sum():
        account.notes.append(
            f"First replacements that only begin a life, since no register says when the part "
            f"before was installed: {unknown:,}."
        )
    dated = (register.installed != NO_DATE) & (register.installed <= as_of)
    if idle := (dated & ~np.isin(of_row, of_job)).sum():
        account.notes.append(f"Places in the register with no replacement so far: {idle:,}.")
    count = int(dated.sum())
    group = np.concatenate([of_row[dated], of_job])
    events = Jobs(
        np.concatenate([register.place[dated], jobs.place]),
        np.concatenate([register.installed[dated], jobs.time]),
        np.concatenate([np.zeros(count, np.bool_), jobs.failed]),
        np.concatenate([np.full(count, np.nan), jobs.cost]),
    )
    order = np.argsort(group, kind="stable")
    events, group = events[order], group[order]
    following, last = events[np.roll(np.arange(len(group)), -1)], np.roll(changes(group), -1)
    end = np.where(last, np.minimum(removed[group], as_of), following.time)
    still = np.where(removed[group] <= as_of, RETIRED, RUNNING)
    outcome = np.where(last, still, np.where(following.failed, FAILED, PREVENTIVE))
    cost = np.where(last, np.nan, following.cost)
    return Spans(events.place, events.time, np.maximum(end, events.time), outcome, cost)
