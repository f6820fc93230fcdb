"""Each rule of a policy as a line against age."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from wearline import v1
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import RED
from wearline_service.cli.report.paths import risk_score
from wearline_service.cli.text import number
from wearline_service.limits import LARGEST
from wearline_service.numerics.arrays import Array
from wearline_service.rpc.laws import read_law

_POINTS = 200
_COLOURS = chart.COLOURS[1:]


def draw_limit(axes: Axes, model: v1.Model, policy: v1.Policy, last_age: float) -> None:
    ages = np.linspace(0, last_age, _POINTS + 1)[1:]
    match policy.WhichOneof("rule"):
        case "age_limit":
            axes.axvline(policy.age_limit.age, color=RED, ls="--", label="Replace")
        case "level_limit":
            _line(axes, (0, last_age), [policy.level_limit.level] * 2)
        case "hazard_limit":
            _warning_line(axes, model.proportional_hazards, policy.hazard_limit, ages)
        case "replacement_windows":
            _windows(axes, model.proportional_hazards, policy.replacement_windows, last_age)
        case "learning_limits":
            _learning_limits(axes, policy.learning_limits, ages)
        case "wear_limits":
            _wear_limits(axes, model.usage_wear, policy.wear_limits, last_age)
        case "rectangle" | "line" | "boundary" | "survival_contour":
            age, level = _boundary(model.jump_degradation, policy, ages)
            # Where no level is too high, the line leaves by the top of the plot.
            top = max(1.1 * level[np.isfinite(level)].max(initial=0), axes.get_ylim()[1]) or 1.0
            start = max(np.count_nonzero(np.isinf(level)) - 1, 0)
            _line(axes, age[start:], np.minimum(level[start:], top))


def _line(
    axes: Axes, age: ArrayLike, value: ArrayLike, name: str = "Replace", colour: str = RED
) -> None:
    axes.plot(age, value, "--", color=colour, label=name)


def state_scores(model: v1.ProportionalHazards) -> list[float]:
    return [
        each.risk_score
        if each.HasField("risk_score")
        else float(risk_score(model, np.array(each.values)))
        for each in model.process.states
    ] or [0.0]


def _windows(
    axes: Axes, model: v1.ProportionalHazards, rule: v1.ReplacementWindows, last_age: float
) -> None:
    rows = chart.thinned(len(rule.state), _POINTS)
    scores = np.take(state_scores(model), np.array(rule.state, np.intp)[rows])
    opens, closes = np.minimum([rule.from_age, rule.until_age], last_age)[:, rows]
    axes.hlines(scores, opens, closes, RED, lw=4, label="Replace")


def _learning_limits(axes: Axes, rule: v1.LearningLimits, ages: Array) -> None:
    table = np.reshape(rule.level, (len(rule.age), -1))
    for at, colour in zip(chart.thinned(table.shape[1], 3), _COLOURS, strict=False):
        name = f"Volatility {number(rule.volatility[at])}" if rule.volatility else "Replace"
        _line(axes, ages, np.interp(ages, rule.age, table[:, at]), name, colour)
    if rule.age[-1] <= ages[-1]:
        axes.axvline(rule.age[-1], color=RED, ls="--")


def _wear_limits(axes: Axes, model: v1.UsageWear, rule: v1.WearLimits, last_age: float) -> None:
    pairs = zip(model.modes, rule.wear, strict=False)
    reached = [(mode.name, wear) for mode, wear in pairs if wear < LARGEST]
    for at, (name, wear) in enumerate(reached):
        if len(reached) <= len(_COLOURS):
            _line(axes, (0, last_age), (wear, wear), f"In {chart.label(name)}", _COLOURS[at])
        else:
            _line(axes, (0, last_age), (wear, wear), "" if at else "Each mode's limit")


def _warning_line(
    axes: Axes, model: v1.ProportionalHazards, rule: v1.HazardLimit, ages: Array
) -> None:
    score = np.log(rule.hazard * model.scale / model.shape)
    score = score + (1 - model.shape) * np.log(ages / model.scale)
    # The line has no bound near age 0, so its start does not set the range.
    seen = [*axes.get_ylim(), score[_POINTS // 6], score[-1]]
    margin = 0.05 * (max(seen) - min(seen))
    low, high = min(seen) - margin, max(seen) + margin
    axes.plot(ages, score, "--", color=RED, label="Replace")
    axes.fill_between(ages, np.clip(score, low, high), high, color=RED, alpha=0.07, lw=0)
    axes.set_ylim(low, high)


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
        rows = chart.thinned(len(policy.boundary.age), _POINTS)[::-1]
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
