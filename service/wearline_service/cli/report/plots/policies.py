"""Plots of what policies cost."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import wearline
from wearline.present.wording import (
    money_title,
    time_title,
)
from wearline.results.optimum import CostCurve
from wearline.results.performance import Performance
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, GREEN, GREY, RED, Plot
from wearline_service.cli.report.model_report import AGE_AXIS, CostAxis, cost_rate_title
from wearline_service.cli.report.plots.laws import law_plot
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import number


def _measure(subject: Subject) -> tuple[str, str]:
    """The figure that policies are judged by, and its words."""
    objective = subject.terms.get("objective")
    if objective == "availability":
        return "availability", "Share of time out of service"
    if objective == "one_cycle_cost":
        return "one_cycle_cost_rate", cost_rate_title("One-cycle cost")
    if subject.terms.get("discount_rate"):
        return "discounted_cost", money_title("Discounted cost")
    return "cost_rate", subject.report.cost_rate_label()


def _cost(name: str, value: float | None) -> float:
    return np.nan if value is None else 1 - value if name == "availability" else value


def _cost_of(policy: Performance[Any], subject: Subject) -> float:
    name = _measure(subject)[0]
    return _cost(name, getattr(policy, name))


def _axis(subject: Subject, evaluated: bool) -> CostAxis:
    """That of the class which was searched. Its best policy may have lost to another class."""
    axes = (*subject.report.cost_axes(), AGE_AXIS)
    searched = subject.policy.WhichOneof("rule") if evaluated else subject.terms.get("policy_class")
    return next((axis for axis in axes if axis.policy_class == searched), axes[0])


def of_optimum(best: wearline.Optimum, subject: Subject) -> Iterator[Plot]:
    """The best policy, the cost curve, and its rivals."""
    full = subject.fullest(best)
    yield from of_rule(best, subject)
    yield from _cost_curve(full, subject)
    if len(full.frontier) > 1:
        yield _frontier(full, subject)
    if best.interval_curve is not None:
        yield _intervals(best, best.interval_curve, subject)
    rivals = {
        "Current estimate": best.current_estimate,
        "Under 1% false positives": best.one_percent_rule,
        "Best age limit": best.age_limit,
        **{f"Best {each.rule.replace('_', ' ')}": each for each in best.classes},
        "Run to failure": best.run_to_failure,
    }
    bars = [(name, _cost_of(each, subject)) for name, each in rivals.items() if each]
    if bars and best.rule != "run_to_failure":
        yield _comparison([("Recommended", _cost_of(best, subject)), *bars], {}, subject)
    if best.life is not None:
        yield from law_plot(best.life)


def of_evaluation(result: wearline.Evaluation, subject: Subject) -> Iterator[Plot]:
    """A policy's cost by each method, its place on the cost curve, and its limit."""
    figure = _measure(subject)[0]
    bars, bounds = [("This policy", _cost_of(result, subject))], {}
    for name, sample in (("Simulated", result.simulated), ("On your records", result.backtest)):
        if (estimate := getattr(sample, figure, None)) is not None:
            bars.append((name, _cost(figure, estimate.value)))
            bounds[name] = _cost(figure, estimate.lower), _cost(figure, estimate.upper)
    if result.run_to_failure is not None:
        bars.append(("Run to failure", _cost_of(result.run_to_failure, subject)))
    yield _comparison(bars, bounds, subject)
    if isinstance(subject.detail, wearline.Optimum):
        yield from _cost_curve(subject.detail, subject, result)
    yield from of_rule(result, subject)


def of_rule(result: wearline.Optimum | wearline.Evaluation, subject: Subject) -> Iterable[Plot]:
    """The kind's own plots of the subject's policy."""
    life = result.run_to_failure.cycle_length if result.run_to_failure else None
    cycle = result.cycle_length or 0
    return subject.report.policy_plots(subject, 1.5 * min(life or cycle, 3 * cycle or np.inf))


def _cost_curve(
    best: wearline.Optimum, subject: Subject, given: wearline.Evaluation | None = None
) -> Iterator[Plot]:
    if (curve := best.cost_curve) is None or curve.cost.size < 2:
        return
    axis = _axis(subject, evaluated=given is not None)
    penalized = subject.terms.get("precision_target") is not None

    def height(each: Performance[Any]) -> float:
        return _cost("", each.penalized_cost) if penalized else _cost_of(each, subject)

    def draw(axes: Axes) -> None:
        rows = chart.thinned(curve.cost.size, chart.POINTS)
        axes.plot(curve.limit[rows], curve.cost[rows], color=BLUE)
        heights = [curve.cost.min(), np.quantile(curve.cost, 0.4)]
        if best.run_to_failure is not None:
            heights.append(height(best.run_to_failure))
            axes.axhline(heights[-1], color=GREY, ls="--", lw=1.3, label="Run to failure")
        if (near := best.near_optimal) is not None:
            end = near.upper or max(curve.limit[-1], near.lower)
            axes.axvspan(near.lower, end, color=GREEN, alpha=0.15, lw=0, label="Within 1%")
        if axis.holds(best.policy):
            axes.plot(axis.setting(best.policy), height(best), "o", color=GREEN, ms=7, label="Best")
        if given is not None:
            heights.append(height(given))
            limit = axis.setting(subject.policy)
            axes.plot(limit, heights[-1], "D", color=RED, ms=6, label="This policy")
        # Replacing almost at once costs without bound, which would flatten the rest.
        axes.set_ylim(0, 1.35 * np.nanmax(heights) or None)
        if axis.logarithmic and curve.limit[0] > 0:
            chart.logarithmic(axes.xaxis)

    caption = (
        "Lower is better. Acting too soon wastes good life, and acting too late lets failures "
        "through. Where the curve is flat, you can move the limit to suit your schedule."
    )
    words = "Cost with precision penalty" if penalized else _measure(subject)[1]
    across = time_title(axis.label) if axis.is_time else axis.label
    yield Plot("Cost curve", caption, across, words, draw)


def _intervals(best: wearline.Optimum, curve: CostCurve, subject: Subject) -> Plot:
    def draw(axes: Axes) -> None:
        axes.plot(*curve, ".-", color=BLUE)
        if (interval := best.inspection_interval) is not None:
            axes.plot(interval, _cost_of(best, subject), "o", color=GREEN, ms=7, label="Best")
        chart.logarithmic(axes.xaxis)

    caption = (
        "The best policy at each interval. Inspect less often, and more failures slip through."
    )
    words = _measure(subject)[1]
    return Plot(
        "How often to inspect", caption, time_title("Time between inspections"), words, draw
    )


def _frontier(best: wearline.Optimum, subject: Subject) -> Plot:
    def draw(axes: Axes) -> None:
        points = [(each.precision, _cost_of(each, subject)) for each in best.frontier]
        axes.plot(*np.array(points, dtype=float).T, "o-", color=BLUE, ms=4, label="Frontier")
        if best.precision is not None:
            cost = _cost_of(best, subject)
            axes.plot(best.precision, cost, "o", color=GREEN, ms=8, label="Recommended")
        if (target := subject.terms.get("precision_target")) is not None:
            axes.axvline(target, color=RED, ls="--", lw=1.3, label="Target")
        chart.in_percent(axes.xaxis)

    caption = (
        "Precision is the share of planned replacements that come just before a failure. Each "
        "point is the cheapest policy for its precision, so the slope is the price of more."
    )
    return Plot("Cost against precision", caption, "Precision", _measure(subject)[1], draw)


def _comparison(
    bars: Sequence[tuple[str, float]], bounds: dict[str, tuple[float, float]], subject: Subject
) -> Plot:
    bars = [(name, cost) for name, cost in bars if np.isfinite(cost)]

    def draw(axes: Axes) -> None:
        for row, (name, cost) in enumerate(bars):
            own = row == 0 or name in bounds
            axes.barh(row, cost, 0.6, color=BLUE if own else GREY, alpha=0.45 if row else 1)
            if name in bounds:
                axes.plot(bounds[name], (row, row), "|-", color="black", lw=1.2, ms=8)
            end = np.nanmax([cost, *bounds.get(name, ())])
            axes.annotate(number(cost), (end, row), (5, 0), textcoords="offset points", va="center")
        axes.margins(x=0.25)
        chart.name_rows(axes, [textwrap.fill(name, 18) for name, _ in bars])

    caption = "Shorter is better. The gap between two bars is what changing the policy is worth."
    if bounds:
        caption += " Whiskers are confidence bounds: the first bar should usually end within them."
    height = max(2.2, 1 + 0.42 * len(bars))
    return Plot("Side by side", caption, _measure(subject)[1], "", draw, height)
