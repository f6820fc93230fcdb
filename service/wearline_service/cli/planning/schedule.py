"""A plan's periods as dates: in its flags, and in its work list."""

import math
import re
from collections.abc import Sequence
from typing import Any

import wearline
from wearline import v1
from wearline.present.tables import Columns, tables
from wearline.results.plan_words import task, why
from wearline_service.cli.due_dates import Calendar, calendar
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import listed_names
from wearline_service.cli.reading.dates import flagged_date

_LAST_PERIOD = 1000  # Far beyond the sight of any plan.


def plan_calendar(flags: dict[str, Any], unit: str) -> Calendar | None:
    """`unit` is that of the ages, or empty."""
    model = v1.Model()
    model.identity.time_unit = unit or flags["time_unit"] or ""
    hours = flags["hours_per_day"]
    if hours is not None and not (flags["start_date"] or flags.get("as_of")):
        raise CommandError("--hours-per-day: needs --start-date, and ages in running hours.")
    return calendar(flags, model)


def shutdowns(given: Sequence[str], period: float, dates: Calendar | None) -> dict[str, list[int]]:
    """The periods of `--shutdown` by site, with empty text for all sites."""
    found: dict[str, list[int]] = {}
    for setting in given:
        site, _, listed = setting.rpartition("=")
        for item in listed_names([listed]):
            found.setdefault(site.strip(), []).extend(_periods(item, period, dates))
    return found


def _periods(item: str, period: float, dates: Calendar | None) -> Sequence[int]:
    if ends := re.fullmatch(r"([0-9]{1,3})(?:-([0-9]{1,3}))?", item):
        if span := range(int(ends[1]), int(ends[2] or ends[1]) + 1):
            return span
    elif dates is not None:
        if (time := dates.time_of(flagged_date("--shutdown", item))) < 0:
            raise CommandError(f"--shutdown: {item:.40} is before --start-date. Leave it out.")
        return [math.floor(min(time / period + 1e-6, _LAST_PERIOD)) + 1] if period > 0 else []
    raise CommandError(
        f"--shutdown: cannot read {item!r:.40}. Write periods as in 3,6-7, or with --start-date, "
        "dates as YYYY-MM-DD."
    )


def work_list(plan: wearline.WorkPlan, dates: Calendar | None) -> dict[str, Columns]:
    """The plan's tables, with its jobs as a maintenance system imports them."""
    found, jobs = tables(plan), plan.jobs
    found["jobs"] = {
        "asset": [job.site or job.unit for job in jobs],
        "unit": [job.unit for job in jobs],
        "task": list(map(task, jobs)),
        **{name: found["jobs"][name] for name in ("period", "hours")},
        "cost": [round(job.cost, 6) for job in jobs],
        "reason": list(map(why, jobs)),
    }
    if dates is not None:
        starts = [dates.moment(period.start) for period in plan.periods]
        for name in ("jobs", "periods", "orders"):
            columns = list(found[name].items())
            days = [starts[period - 1] for period in found[name]["period"]]
            columns.insert(list(found[name]).index("period"), ("date", days))
            found[name] = dict(columns)
    return {name: it for name, it in found.items() if name == "jobs" or any(it.values())}
