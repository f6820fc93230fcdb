"""`lives_from_orders`."""

import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline import columns
from wearline.errors import invalid
from wearline.orders import cells, choosing, jobs, logs
from wearline.orders.cells import DAY, NO_DATE, Coded, Floats, Ids, Ints, Words, coded, word_list
from wearline.orders.choosing import Account, Named
from wearline.orders.jobs import FAILED, RUNNING, Jobs, Register, Spans
from wearline.orders.result import ComponentSummary, Lives

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY}
SECONDS |= {"months": 1461 * DAY // 48, "years": 1461 * DAY // 4}
_OUTCOMES = np.array(["failed", "preventive", "running", "suspended"])
_SHORT_DAYS = 7


def lives_from_orders(
    *,
    asset: ArrayLike,
    date: ArrayLike,
    order_type: ArrayLike | None = None,
    text: ArrayLike | None = None,
    component: ArrayLike | None = None,
    position: ArrayLike | None = None,
    status: ArrayLike | None = None,
    order: ArrayLike | None = None,
    cost: ArrayLike | None = None,
    as_of: str | datetime.date | None = None,
    failed_words: Words | None = None,
    survived_words: Words | None = None,
    text_has: Words | None = None,
    text_lacks: Words | None = None,
    components: Named | None = None,
    positions: Named | None = None,
    merge_days: float = 0,
    register: Any = None,
    records_start: str | datetime.date | None = None,
    meter: Any = None,
    readings: Any = None,
    time_unit: str | None = None,
) -> Lives:
    """Turns work orders, in any order, into lives from one replacement to the next.

    Words match whole words or phrases in any case, and `repl*` is any word that begins so.
    The register, the meter and the readings are data frames, or columns by name.

    Args:
        asset: The machine of each order.
        date: When the work was done: dates, timestamps or ISO text.
        order_type: As in PM01 or CM.
        text: The order's description.
        component: The kind of part that was replaced.
        position: Which of an asset's like parts it was.
        status: Orders that are cancelled or not yet begun end no life.
        order: The order's number. Rows that share one, at one place, are one job.
        cost: A job's cost is the sum over its orders. A sum of 0 or less counts as unknown.
        as_of: The day up to which the last lives run. Default: that of the last order.
        failed_words: The types, or words of the text, that mean a failure.
        survived_words: Those that mean a planned replacement. With neither, well-known types.
        text_has: Keeps only the orders whose text has one of these words.
        text_lacks: Keeps only those whose text has none of these.
        components: Instead of `component`: names to find in the text, or the words for each.
        positions: The same, instead of `position`, as in {"left": ["LH", "L/H"]}.
        merge_days: Orders at one place up to this many days apart are one job.
        register: `asset` and `installed`, and optionally `component`, `position` and `removed`.
        records_start: Lives that began earlier enter late. Default: the first order's date.
        meter: `asset`, `date` and `reading`. Ages are then in the meter's unit.
        readings: `asset`, `date`, optionally `component` and `position`, and numbers.
        time_unit: From "seconds" to "years", or the meter's. Default "days", or "hours" on a meter.
    """
    unit = time_unit or ("days" if meter is None else "hours")
    if meter is None and unit not in SECONDS:
        raise invalid("time_unit", f"dates give no {unit:.40}. Give a meter, or one such as days.")
    if not merge_days >= 0:
        raise invalid("merge_days", f"got {merge_days}. Give 0 or more.")
    assets = coded("asset", asset)
    rows = len(assets.code)
    time, texts = cells.seconds("date", date, rows), coded("text", text, rows)
    kinds, states = coded("order_type", order_type, rows), coded("status", status, rows)
    costs = np.full(rows, np.nan) if cost is None else columns.numbers_or_nan("cost", cost)
    columns.require_equal_lengths(asset=assets.code, cost=costs)
    if np.isinf(costs).any():
        raise invalid(f"cost[{np.isinf(costs).argmax()}]", "is not finite. Correct it.")
    sought = {"text_has": text_has, "text_lacks": text_lacks}
    for name, words in (sought | {"components": components, "positions": positions}).items():
        if words and text is None:
            raise invalid(name, "needs the orders' text. Give its column.")

    account = Account(np.ones(rows, np.bool_))
    account.leave_out(states.holds(choosing.CANCELLED), "cancelled")
    account.leave_out(states.holds(choosing.NOT_BEGUN), "not yet begun")
    account.leave_out(time == NO_DATE, "with no date")
    first, last = _period(time, records_start, as_of, account)
    account.leave_out(~assets.filled(), "with no asset")
    silent = jobs.gone_quiet(assets[np.flatnonzero(account.kept)], time[account.kept], last)
    if wanted := word_list(text_has):
        account.leave_out(~texts.holds(wanted), "without a wanted word")
    account.leave_out(texts.holds(word_list(text_lacks)), "with an unwanted word")
    words_of = word_list(failed_words), word_list(survived_words)
    failed = choosing.failures(kinds, texts, *words_of, account)
    parts = [(component, components), (position, positions)]
    row, named = _parts(assets, texts, parts, account)

    ids = [Ids() for _ in jobs.LEVELS]
    place = np.column_stack([known.of(it) for known, it in zip(ids, named, strict=True)])
    used = [level for level, known in enumerate(ids) if any(known.names)]
    numbers = coded("order", order, rows)
    alike = cells.groups(np.unique(time, return_inverse=True)[1], texts.code, kinds.code)
    number = np.where(numbers.filled(), rows + numbers.code, alike)[row]
    # The cost of an order that names several parts is not that of any one.
    own_cost = np.where(np.bincount(row)[row] > 1, np.nan, costs[row])
    done = jobs.merged(Jobs(place, time[row], failed[row], own_cost), number, merge_days)
    listing = Register(place[:0], time[:0], time[:0])
    if register is not None:
        listing = jobs.read_register(register, done, ids, used, account)
    lives = jobs.spans(done, listing, last, account)

    def clock(asset: Ints, time: Ints) -> Floats:
        return time.astype(np.float64) if counter is None else counter.at(asset, time)

    counter = None if meter is None else logs.read_meter(meter, ids, listing, account)
    scale = SECONDS[unit] if counter is None else 1
    lives, age, entry_age = _aged(lives, first, clock, account)
    if counter is not None:
        ends = (counter.beyond(lives.place[:, 0], it) for it in (lives.start, lives.end))
        if guessed := np.logical_or(*ends).sum():
            account.notes.append(
                f"Lives that reach beyond the meter's log, at the asset's mean rate: {guessed:,}."
            )
    labels = [Coded(code, it.names).cells() for code, it in zip(lives.place.T, ids, strict=True)]
    _warn_of_quiet(silent, lives, labels[0], account)
    units, log = _unit_ids(lives, [labels[level] for level in used]), None
    if readings is not None:
        life, ages, values = logs.read_readings(readings, lives, ids, used, clock, account)
        at = np.searchsorted(life, every := np.arange(len(units)), "right")
        log = {
            "unit": Coded(np.insert(life, at, every), units).cells(),
            "age": np.insert(np.minimum(ages, age[life]), at, age) / scale,
            "failed": np.insert(np.zeros(len(life), np.bool_), at, lives.outcome == FAILED),
            "covariates": {name: np.insert(it, at, np.nan) for name, it in values.items()},
        }
    return Lives(
        unit=units,
        asset=labels[0],
        component=labels[1],
        position=labels[2],
        installed=lives.start.astype("datetime64[s]"),
        removed=np.where(lives.outcome == RUNNING, NO_DATE, lives.end).astype("datetime64[s]"),
        age=age / scale,
        entry_age=entry_age / scale,
        outcome=_OUTCOMES[lives.outcome],
        cost=lives.cost,
        time_unit=unit,
        metered=counter is not None,
        as_of=cells.day_of(last),
        log=log,
        components=_summaries(lives, done, ids[1].names),
        orders=rows,
        left_out=account.left_out,
        merged=len(row) - len(done.time),
        jobs=len(done.time),
        notes=tuple(account.notes),
        warnings=tuple(account.warnings),
    )


def _period(time: Ints, start: Any, as_of: Any, account: Account) -> tuple[int, int]:
    """The time that the records cover."""
    last = cells.second("as_of", datetime.date.today() if as_of is None else as_of)
    account.leave_out(time // DAY > last // DAY, f"after {cells.day_of(last)}")
    _require_some(account)
    if as_of is None:
        last = int(time[account.kept].max())
        account.warnings.append(
            f"No as-of date was given, so the records end with the last order, on "
            f"{cells.day_of(last)}."
        )
    if start is None:
        return int(time[account.kept].min()), last
    if (first := cells.second("records_start", start)) >= last:
        raise invalid("records_start", f"must be before the records end, on {cells.day_of(last)}.")
    return first, last


def _require_some(account: Account) -> None:
    if not account.kept.any():
        reasons = choosing.listed(account.left_out) or "there are none"
        raise invalid("asset", f"no order is a replacement. Left out: {reasons}.")


def _parts(
    assets: Coded, texts: Coded, parts: list[tuple[Any, Named | None]], account: Account
) -> tuple[Ints, list[Coded]]:
    """A row for each part that a kept order replaces: the order's row, and the part's place."""
    rows = len(assets.code)
    row = np.flatnonzero(account.kept)
    named = [assets[row]]
    for level, (given, words) in zip(jobs.LEVELS[1:], parts, strict=True):
        if words and given is not None:
            raise invalid(f"{level}s", f"the {level} also has a column. Give one of the two.")
        if words:
            at, found = choosing.named_in(texts[row], words)
        else:
            found = coded(level, given, rows)[row]
            filled = found.filled()
            if level == "position" and filled.any() and not filled.all():
                account.warnings.append(
                    f"Orders with no position, which form a place apart: {(~filled).sum():,}."
                )
            at = np.flatnonzero(filled | (level == "position" or not filled.any()))
            found = found[at]
        row, named = row[at], [*(it[at] for it in named), found]
        account.leave_out(np.bincount(row, minlength=rows) == 0, f"with no {level}")
    _require_some(account)
    return row, named


def _aged(
    lives: Spans, first: int, clock: logs.Clock, account: Account
) -> tuple[Spans, Floats, Floats]:
    """The lives that were watched for some time, with their ages and entry ages."""
    asset = lives.place[:, 0]
    born = clock(asset, lives.start)
    age = clock(asset, lives.end) - born
    entry_age = clock(asset, np.maximum(lives.start, first)) - born
    kept = (age > entry_age) | ((age == 0) & (lives.outcome == RUNNING))
    closed = (lives.outcome < RUNNING) & (lives.end - lives.start <= _SHORT_DAYS * DAY)
    for lines, count, words in (
        (account.warnings, np.isnan(age), "left out, as their assets lack two meter readings"),
        (account.notes, ~kept & ~np.isnan(age), "left out, with no use within the records"),
        (
            account.notes,
            kept & (entry_age > 0),
            f"that enter late, on {cells.day_of(first)}, taken as not renewed before then",
        ),
        (
            account.warnings,
            kept & closed,
            f"of {_SHORT_DAYS} days or less, whose two orders may be one job to merge",
        ),
    ):
        if count.any():
            lines.append(f"Lives {words}: {count.sum():,}.")
    if not kept.any():
        raise invalid("asset", "no life is left. Check that the tables share assets and dates.")
    return lives[kept], age[kept], entry_age[kept]


def _warn_of_quiet(
    silent: dict[str, str], lives: Spans, asset: list[str], account: Account
) -> None:
    running = {asset[at] for at in np.flatnonzero(lives.outcome == RUNNING)} if silent else ()
    if quiet := [f"{name:.40} ({day})" for name, day in silent.items() if name in running]:
        account.warnings.append(
            f"Assets whose orders stop early, but whose parts count as running: {len(quiet):,}, "
            f"such as {', '.join(quiet[:5])}. If they were retired, give the date in a register."
        )


def _unit_ids(lives: Spans, labels: list[list[str]]) -> list[str]:
    row = np.arange(len(lives.start))
    begins = cells.changes(cells.groups(*lives.place.T))
    numbers = row + 1 - np.maximum.accumulate(row * begins)
    places = list(map("/".join, zip(*labels, strict=True)))
    units = [f"{place}#{at}" for place, at in zip(places, numbers.tolist(), strict=True)]
    if len(set(units)) < len(units):  # Names with slashes can run together.
        return [f"{place}#{at}" for at, place in enumerate(places, start=1)]
    return units


def _summaries(lives: Spans, done: Jobs, names: list[str]) -> tuple[ComponentSummary, ...]:
    counts = np.bincount(lives.place[:, 1] * 4 + lives.outcome, minlength=4 * len(names))
    priced = done[~np.isnan(done.cost)]
    slot = priced.place[:, 1] * 2 + priced.failed
    number = np.bincount(slot, minlength=2 * len(names)).reshape(-1, 2).tolist()
    total = np.bincount(slot, priced.cost, 2 * len(names)).reshape(-1, 2).tolist()
    summaries = []
    for name, ends, sums, of in zip(names, counts.reshape(-1, 4), total, number, strict=True):
        if ends.any():
            planned, unplanned = (sums[at] / of[at] if of[at] else None for at in (0, 1))
            figures: list[Any] = [*ends.tolist(), planned, unplanned, *of]
            summaries.append(ComponentSummary(name, *figures))
    return tuple(summaries)
