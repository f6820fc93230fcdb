"""The words and plots of a jump degradation model."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

import wearline
from wearline import v1
from wearline.present.wording import at_age
from wearline_service.cli.kinds.base import Arguments
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import POINTS, Plot
from wearline_service.cli.report.condition_report import (
    CROSSES,
    ConditionReport,
    Limit,
    Path,
    draw_line,
    ending,
    values_at,
)
from wearline_service.cli.report.plots.laws import failure_plot
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import number
from wearline_service.jumps.envelope import Envelope
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.rpc.laws import read_law


class JumpReport(ConditionReport[wearline.JumpFit]):
    """Levels against age, and the boundary between keeping and replacing."""

    scale = "Level"
    meaning = "The level is the readings' running extreme, from the base. "
    in_steps = True

    def findings(self, fit: wearline.JumpFit, subject: Subject) -> list[str]:
        level, age = np.median(fit.units.level), np.median(fit.units.age)
        return [f"A typical history ends at {at_age(age)}, and at level {number(level)}."]

    def fit_plots(self, fit: wearline.JumpFit, subject: Subject) -> Iterator[Plot]:
        yield from self.policy_plots(subject)
        model = self.model.jump_degradation
        if model.HasField("failure_level"):
            yield from failure_plot(model.failure_level, "level")
        if model.HasField("failure_age"):
            yield from failure_plot(model.failure_age, "age")

    def path(self, records: Arguments, rows: Indices, age: Array) -> Path:
        given = self.model.jump_degradation.envelope
        envelope = Envelope(given.rank or Envelope.rank, given.base_level, given.falling)
        readings = values_at(records["level"], rows)
        is_new = np.r_[True, (np.diff(age) != 0) | (np.diff(readings) != 0)]
        return ending(records, rows, age, envelope.levels(readings[is_new])[np.cumsum(is_new) - 1])

    def value_now(self, unit: wearline.UnitUpdate) -> float | None:
        return unit.level

    def limit(self, policy: v1.Policy) -> Limit | None:
        if policy.WhichOneof("rule") not in ("rectangle", "line", "boundary", "survival_contour"):
            return None
        draw = partial(_draw_boundary, self.model.jump_degradation, policy)
        return Limit("Boundary", CROSSES, draw, policy.rectangle.age)


def _draw_boundary(model: v1.JumpDegradation, policy: v1.Policy, axes: Axes, ages: Array) -> None:
    age, level = _boundary(model, policy, ages)
    # Where no level is too high, the line leaves by the top of the plot.
    top = max(1.1 * level[np.isfinite(level)].max(initial=0), axes.get_ylim()[1]) or 1.0
    start = max(np.count_nonzero(np.isinf(level)) - 1, 0)
    draw_line(axes, age[start:], np.minimum(level[start:], top))


def _boundary(model: v1.JumpDegradation, policy: v1.Policy, ages: Array) -> tuple[Array, Array]:
    """Ages, and the level from which to replace at each: infinite if there is none."""
    if policy.HasField("line"):
        rule = policy.line
        return np.array([0, rule.slope * rule.intercept]), np.array([rule.intercept, 0])
    if policy.HasField("rectangle"):
        level = policy.rectangle.level or np.inf
        if not (age := policy.rectangle.age):
            return np.array([0, ages[-1]]), np.full(2, level)
        return np.array([0, age, age]), np.array([level, level, 0])
    if policy.HasField("boundary"):
        rows = chart.thinned(len(policy.boundary.age), POINTS)[::-1]
        steps, levels = np.array(policy.boundary.age)[rows], np.array(policy.boundary.level)[rows]
        corners = np.minimum(np.r_[np.repeat(steps, 2), np.inf], 2 * ages[-1])
        heights = np.r_[np.inf, np.repeat(levels, 2)]
        is_drawn = np.r_[steps[0] > 0, np.ones(corners.size - 2, bool), levels[-1] > 0]
        return corners[is_drawn], heights[is_drawn]
    room = np.full(ages.size, -np.log(policy.survival_contour.probability))
    if model.HasField("failure_age"):
        room -= read_law(model.failure_age, "model").cumulative_hazard(ages)
    levels = np.full(ages.size, np.inf)
    if model.HasField("failure_level"):
        levels = read_law(model.failure_level, "model").age_at_hazard(np.maximum(room, 0))
    end = np.count_nonzero(room > 0) + 1
    return ages[:end], np.where(room > 0, levels, 0)[:end]
