"""The report of a model that follows a unit's condition: paths against age, and a limit on them."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

import wearline
from wearline import v1
from wearline.columns import rows_by_label
from wearline.present.wording import (
    time_title,
)
from wearline_service import limits
from wearline_service.cli.kinds.base import Arguments
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, POINTS, RED, Plot
from wearline_service.cli.report.model_report import FitT, ModelReport
from wearline_service.cli.report.subject import Subject
from wearline_service.numerics.arrays import Array, Indices

CROSSES = "Replace a unit once it reaches the dashed line."


@dataclass(frozen=True)
class Path:
    """One unit's condition against its age."""

    age: Array
    value: Array
    failure: tuple[float, float] | None
    """The age and the value at which the unit failed."""


@dataclass(frozen=True)
class Limit:
    """A policy as it is drawn."""

    title: str
    advice: str
    draw: Callable[[Axes, Array], object]
    """Takes the ages that the plot spans."""
    age: float = 0.0
    """An age that the plot must reach."""


class ConditionReport(ModelReport[FitT]):
    """Draws units and policies on the scale on which the model's policies set their limits."""

    scale: str
    meaning: str = ""
    """What the scale is, for captions."""
    in_steps: ClassVar[bool] = False
    """Whether a value holds until the next reading."""

    @abstractmethod
    def path(self, records: Arguments, rows: Indices, age: Array) -> Path:
        """One unit's path, from its rows of the client's arguments and their rising ages."""

    @abstractmethod
    def value_now(self, unit: wearline.UnitUpdate) -> float | None:
        """Where an updated unit stands on the scale."""

    @abstractmethod
    def limit(self, policy: v1.Policy) -> Limit | None:
        """None unless the policy is of one of this kind's own classes."""

    def draw_scale(self, axes: Axes) -> Sequence[float]:
        """Draws the model's landmarks, and gives the values to make room for."""
        return [0.0]

    def finish(self, axes: Axes, last_age: float, has_units: bool) -> None:
        """Draws whatever goes over the paths and the limit."""

    def paths(self, records: Arguments) -> tuple[list[Path], int]:
        """Some units' paths, spread evenly over the file, and the number of units in it."""
        ages = np.array(records.get("age", ()), dtype=float)
        ids = [str(each) for each in records.get("unit", [0] * ages.size)]
        units = list(rows_by_label(ids).values()) if ages.size else []
        paths = []
        for at in chart.thinned(len(units), limits.REPORT_PATHS):
            rows = np.array(units[at])
            rows = rows[np.argsort(ages[rows], kind="stable")]
            path = self.path(records, rows, ages[rows])
            known = np.flatnonzero(np.isfinite(path.age) & np.isfinite(path.value))
            if (kept := known[chart.thinned(known.size, limits.REPORT_PATH_POINTS)]).size:
                paths.append(Path(path.age[kept], path.value[kept], path.failure))
        return paths, len(units)

    def unit_plots(self, subject: Subject, units: Sequence[wearline.UnitUpdate]) -> Iterator[Plot]:
        shown = (units[at] for at in chart.thinned(len(units), chart.DOTS))
        now = [(unit.age, value) for unit in shown if (value := self.value_now(unit)) is not None]
        due = [unit.age + (unit.decision.due_in or 0) for unit in units if unit.decision]
        return self.policy_plots(subject, float(np.median(due)) if due else 0.0, now)

    def policy_plots(
        self, subject: Subject, horizon: float = 0.0, now: Sequence[tuple[float, float]] = ()
    ) -> Iterator[Plot]:
        """`now` has working units' ages and values."""
        paths, units = self.paths(subject.arguments)
        has_units = bool(paths or now)
        if (own := self.limit(subject.policy)) is None and not has_units:
            return
        limit = own or _age_limit(subject.policy)
        ends = [horizon, limit.age, *(age for age, _ in now), *(path.age[-1] for path in paths)]
        last = 1.08 * max(ends) or 1.0

        def draw(axes: Axes) -> None:
            _draw_paths(axes, paths, "steps-post" if self.in_steps else "default")
            if now:
                axes.plot(*np.transpose(now), "o", color=BLUE, ms=4, label="Now")
            axes.update_datalim([(0, value) for value in self.draw_scale(axes)])
            axes.autoscale_view()
            limit.draw(axes, np.linspace(0, last, POINTS + 1)[1:])
            axes.set_xlim(0, last)
            self.finish(axes, last, has_units)

        shown = "Each thin line is one unit. " if paths else ""
        if 0 < len(paths) < units:
            shown = f"The thin lines are {len(paths):,} of the {units:,} units. "
        caption = f"{shown}{self.meaning}{limit.advice}".strip()
        yield Plot(limit.title, caption, time_title("Age"), self.scale, draw)


def values_at(column: Sequence[float | None], rows: Indices) -> Array:
    """Some rows of one of the client's columns, with NaN where it is empty."""
    return np.array([column[row] for row in rows], dtype=float)


def ending(records: Arguments, rows: Indices, age: Array, value: Array) -> Path:
    """A path that ends in failure if any of its rows has that outcome."""
    failed = "outcome" in records and any(records["outcome"][row] != "survived" for row in rows)
    return Path(age, value, (age[-1], value[-1]) if failed else None)


def draw_line(
    axes: Axes, age: ArrayLike, value: ArrayLike, name: str = "Replace", colour: str = RED
) -> None:
    """The dashed line of a limit."""
    axes.plot(age, value, "--", color=colour, label=name)


def _age_limit(policy: v1.Policy) -> Limit:
    if not policy.HasField("age_limit"):
        return Limit("Units' paths", "", lambda axes, ages: None)
    age = policy.age_limit.age
    return Limit(
        "Age limit",
        CROSSES,
        lambda axes, _: axes.axvline(age, color=RED, ls="--", label="Replace"),
        age,
    )


def _draw_paths(axes: Axes, paths: Sequence[Path], style: str) -> None:
    alpha = 0.8 if len(paths) <= 10 else 0.4
    for at, path in enumerate(paths):
        (line,) = axes.plot(path.age, path.value, color=BLUE, lw=0.8, alpha=alpha, ds=style)
        line.set_label("" if at else "Units")
    if failures := [path.failure for path in paths if path.failure]:
        axes.plot(*np.transpose(failures), "x", color="black", label="Failed")
