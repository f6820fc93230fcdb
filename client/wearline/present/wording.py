"""What a response does not hold but its words need: units, the model, and a calendar.

Whoever knows them sets them with `worded`, for all the words that are made inside it.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any

from wearline import v1
from wearline.present.text import number, plain

DateOf = Callable[[float], str]
"""The calendar date at a time from now."""

_DAYS_A_YEAR = 365.25
_IN_A_DAY = {"seconds": 86_400.0, "minutes": 1_440.0, "hours": 24.0}
_IN_A_YEAR = {"days": _DAYS_A_YEAR, "weeks": _DAYS_A_YEAR / 7, "months": 12.0, "years": 1.0}


@dataclass(frozen=True, kw_only=True)
class Wording:
    """Text that is not known is empty.

    Attributes:
        model: That of the policy, whose readings and modes only it can name.
        models: Likewise by group, for a set.
        usual_life: About how long a unit serves, which decides the ages in a table of limits.
        hours_per_day: How long a unit runs, for ages in running time. Default: all day.
        own_year: A year in the model's time, if the caller gave it.
        fleet_size: The number of units in service.
    """

    time_unit: str = ""
    currency: str = ""
    model: v1.Model = field(default_factory=v1.Model)
    models: Mapping[str, v1.Model] = field(default_factory=dict)
    usual_life: float | None = None
    hours_per_day: float | None = None
    own_year: float | None = None
    fleet_size: float | None = None
    date_of: DateOf | None = None

    @property
    def year(self) -> float | None:
        """A year in the model's time, or None for a unit such as cycles."""
        if self.own_year:
            return self.own_year
        if self.time_unit in _IN_A_DAY:
            return _IN_A_DAY[self.time_unit] * _DAYS_A_YEAR * (self.hours_per_day or 24) / 24
        return _IN_A_YEAR.get(self.time_unit)


_CURRENT: ContextVar[Wording | None] = ContextVar("wording", default=None)


def wording() -> Wording:
    return _CURRENT.get() or Wording()


@contextmanager
def worded(**known: Any) -> Iterator[None]:
    """Sets these fields of the `Wording`, and keeps the others."""
    token = _CURRENT.set(replace(wording(), **known))
    try:
        yield
    finally:
        _CURRENT.reset(token)


def _one_unit() -> str:
    unit = plain(wording().time_unit)
    return unit.removesuffix("s") if len(unit) > 3 else unit


def duration(time: float | None) -> str:
    """As in "3,500 hours"."""
    shown = number(time)
    return f"{shown} {_one_unit() if shown == '1' else plain(wording().time_unit)}".strip()


def money(amount: float | None) -> str:
    """As in "1,200 EUR"."""
    return f"{number(amount)} {plain(wording().currency)}".strip()


def per_time() -> str:
    """As in "per hour"."""
    return f"per {_one_unit() or 'unit of time'}"


def cost_rate_unit() -> str:
    """As in "EUR per hour"."""
    return f"{plain(wording().currency)} {per_time()}".strip()


def time_title(title: str) -> str:
    """A column's title, as in "age (hours)"."""
    return f"{title} ({plain(unit)})" if (unit := wording().time_unit) else title


def money_title(title: str) -> str:
    """A column's title, as in "spend (EUR)"."""
    return f"{title} ({plain(unit)})" if (unit := wording().currency) else title


def at_age(age: float) -> str:
    """To follow "at": "2,000 hours", or with no unit, "age 2,000"."""
    return duration(age) if wording().time_unit else f"age {number(age)}"


def due(time: float | None) -> str:
    """A cell for a time from now: a date, if there is a calendar."""
    return "-" if time is None else "now" if time == 0 else (wording().date_of or number)(time)


def a_year(rate: float, units: float | None) -> str:
    """An amount per unit of time, as money a year for so many units. Empty if no year is known."""
    known = wording()
    if known.year is None:
        return ""
    whom = "each unit" if units is None else f"{number(units)} unit{'s' * (units != 1)}"
    words = f"{money(float(f'{rate * known.year * (units or 1):.3g}'))} a year for {whom}"
    if known.time_unit in _IN_A_DAY and not known.own_year:
        words += f", at {number(known.hours_per_day or 24)} hours a day"
    return words


def on_the_calendar(age: float) -> list[str]:
    """When a new unit reaches an age, if there is a calendar."""
    if (date_of := wording().date_of) is None:
        return []
    return [f"A unit that is new on {date_of(0)} reaches {at_age(age)} on {date_of(age)}."]
