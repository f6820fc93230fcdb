"""Plots of a lifetime law, and of its fit to the records."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import wearline
from wearline.present.wording import (
    at_age,
    duration,
    per_time,
    time_title,
)
from wearline.views.life_figures import LifeFigures
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, POINTS, RED, Plot
from wearline_service.cli.report.model_report import AGE_AXIS, CostAxis, ModelReport
from wearline_service.cli.report.plots.laws import law_plot
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import percent
from wearline_service.numerics.arrays import Array
from wearline_service.rpc.laws import read_law

_PAPER_SHARES = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.25, 0.5, 0.9, 0.999])


class LifetimeReport(ModelReport[wearline.LifetimeFit]):
    """A lifetime law, and its fit to the records."""

    def findings(self, fit: wearline.LifetimeFit, subject: Subject) -> list[str]:
        checks = subject.fullest(fit).diagnostics
        found = [checks.ageing.summary] if checks and checks.ageing else []
        tenth, half = self.ages_at([0.1, 0.5])
        if np.isfinite(half):
            ages = f"one unit in ten fails by {at_age(tenth)}, and half by {duration(half)}"
            found.insert(0, f"Under this model, {ages}.")
        return found

    def ages_at(self, shares: Sequence[float]) -> list[float]:
        ages: list[float] = (
            read_law(self.model.lifetime, "model").quantile(np.array(shares)).tolist()
        )
        return ages

    def refit_options(self, fit: wearline.LifetimeFit) -> Mapping[str, Any]:
        if fit.diagnostics is not None:
            return {}
        # Diagnostics come only with a likelihood fit of all causes together.
        options = {
            "diagnostics": True,
            "replicates": 0,
            "cause": None,
            "bounds": None,
            "method": None,
            "exact_ranks": False,
        }
        return {**options, "family": fit.family} if fit.family else options

    def fit_plots(self, fit: wearline.LifetimeFit, subject: Subject) -> Iterator[Plot]:
        yield from _against_records(fit, subject)
        if fit.model.lifetime.HasField("mixture"):
            yield _populations(fit)
        if fit.figures is not None:
            yield from _lives(fit.figures)

    def policy_plots(self, subject: Subject, horizon: float) -> Iterator[Plot]:
        return law_plot(self.model.lifetime, subject.policy.age_limit.age or None)

    def cost_axes(self) -> Sequence[CostAxis]:
        between = "Time between replacements"
        return (
            AGE_AXIS,
            CostAxis("block", between, lambda policy: policy.block.interval, is_time=True),
            CostAxis(
                "minimal_repair",
                between,
                lambda policy: policy.minimal_repair.interval,
                is_time=True,
            ),
        )


def _against_records(fit: wearline.LifetimeFit, subject: Subject) -> Iterator[Plot]:
    checked = subject.fullest(fit)
    checks = checked.diagnostics
    seen = checks.survival if checks else None
    law = read_law(fit.model.lifetime, "model")
    if (ranks := fit.median_ranks) is not None:
        yield from _probability_plot(
            ranks.age, ranks.probability, law.failure_probability(ranks.age)
        )
    if checks is None or seen is None:
        yield from law_plot(fit.model.lifetime)
        return
    first_entry = np.array([np.min(subject.arguments.get("entry_age", 0.0))], dtype=float)

    def fitted(age: Array) -> Array:
        # The records say nothing of failures before the first entry.
        unseen = law.cumulative_hazard(first_entry) * (first_entry > 0)
        return np.exp(unseen - law.cumulative_hazard(age))

    ages = np.linspace(first_entry[0], max(fit.model.evidence.oldest_age, seen.age[-1]), POINTS)
    yield _survival(seen, ages, fitted(ages))
    if fit.family == "tabulated" or ranks is not None:
        return  # One is the records' own curve, and the other has its own probability plot.
    if checks.fits and checked.model.lifetime == fit.model.lifetime:
        yield from _probability_plot(*next(iter(checks.fits.values())).probability_plot[:3])
    else:
        middles = (seen.value + np.r_[1, seen.value[:-1]]) / 2
        yield from _probability_plot(seen.age, 1 - middles, 1 - fitted(seen.age))
    if fit.causes:
        yield _causes(fit, ages)
    if checks.hazard is not None and checks.hazard.age.size:
        yield _hazard(checks.hazard, law.hazard(checks.hazard.age))


def _survival(seen: wearline.AgeCurve, ages: Array, fitted: Array) -> Plot:
    def draw(axes: Axes) -> None:
        rows = chart.thinned(seen.age.size, POINTS)
        age = np.r_[ages[0], seen.age[rows], ages[-1]]
        rows = np.r_[rows, rows[-1]]
        axes.step(age, np.r_[1, seen.value[rows]], where="post", color=BLUE, label="Records")
        if seen.lower is not None and seen.upper is not None:
            low, high = (np.r_[1, bound[rows]] for bound in (seen.lower, seen.upper))
            axes.fill_between(
                age, low, high, step="post", color=BLUE, alpha=0.18, label="Band", lw=0
            )
        axes.plot(ages, fitted, "--", color=RED, label="Model")
        chart.in_percent(axes.yaxis)

    caption = "The steps are the share of units that outlived each age. "
    if seen.lower is None:
        caption += "Failures known only to an interval give no band. The model should follow them."
    else:
        caption += "A good model stays inside their confidence band, which widens as units run out."
    return Plot("Survival", caption, time_title("Age"), "Still working", draw)


def _probability_plot(age: Array, observed: Array, fitted: Array) -> Iterator[Plot]:
    rows = np.flatnonzero((age > 0) & (observed > 0) & (observed < 1))
    rows = rows[chart.thinned(rows.size, POINTS)]

    def on_paper(share: Array) -> Array:
        return np.log(-np.log1p(-share))

    def draw(axes: Axes) -> None:
        axes.plot(age[rows], on_paper(observed[rows]), "o", color=BLUE, ms=3.5, label="Failures")
        axes.plot(age[rows], on_paper(fitted[rows]), "--", color=RED, label="Model")
        chart.logarithmic(axes.xaxis)
        low, high = axes.get_ylim()
        axes.set_yticks(on_paper(_PAPER_SHARES), [percent(each) for each in _PAPER_SHARES])
        axes.set_ylim(low - 0.3, high + 0.3)

    if rows.size > 1:
        caption = (
            "On these scales a Weibull law is a straight line. Points that follow the model mean "
            "a good fit. A bend away from it suggests another family, or a second cause of failure."
        )
        yield Plot("Probability plot", caption, time_title("Age"), "Failed by that age", draw)


def _hazard(seen: wearline.AgeCurve, fitted: Array) -> Plot:
    def draw(axes: Axes) -> None:
        rows = chart.thinned(seen.age.size, POINTS)
        axes.plot(seen.age[rows], seen.value[rows], color=BLUE, label="Records, smoothed")
        if seen.lower is not None and seen.upper is not None:
            band = seen.lower[rows], seen.upper[rows]
            axes.fill_between(seen.age[rows], *band, color=BLUE, alpha=0.18, lw=0, label="Band")
        axes.plot(seen.age[rows], fitted[rows], "--", color=RED, label="Model")
        axes.set_ylim(0, 2 * seen.value.max() or None)

    caption = (
        "The rate at which units of each age fail. Replacing by age can pay only where it rises."
    )
    return Plot("Hazard", caption, time_title("Age"), f"Failures {per_time()}", draw)


def _causes(fit: wearline.LifetimeFit, ages: Array) -> Plot:
    laws = (read_law(each, "model") for each in fit.model.lifetime.earliest.laws)
    risks = dict(zip(fit.causes, (law.failure_probability(ages) for law in laws), strict=True))
    worst = sorted(risks, key=lambda name: -risks[name][-1])

    def draw(axes: Axes) -> None:
        for name, colour in zip(worst, chart.COLOURS, strict=False):
            axes.plot(ages, risks[name], color=colour, label=f"By {chart.label(name)}")
        chart.in_percent(axes.yaxis)

    caption = "The share that each cause would fail if it acted alone. The highest limits the life."
    caption += chart.selection(len(chart.COLOURS), len(worst), "worst")
    return Plot("Causes of failure", caption, time_title("Age"), "Failed by that age", draw)


def _populations(fit: wearline.LifetimeFit) -> Plot:
    mixture, ages = (
        fit.model.lifetime.mixture,
        np.linspace(0, fit.model.evidence.oldest_age, POINTS),
    )
    shares = [*mixture.shares, 1 - sum(mixture.shares)]

    def draw(axes: Axes) -> None:
        for law, share, colour in zip(mixture.laws, shares, chart.COLOURS, strict=False):
            failed = read_law(law, "model").failure_probability(ages)
            axes.plot(ages, failed, color=colour, label=f"{percent(share)} of units")
        chart.in_percent(axes.yaxis)

    caption = (
        "How each population fails. If one fails early, look for a bad batch or a bad fitting."
    )
    return Plot("Populations", caption, time_title("Age"), "Failed by that age", draw)


def _lives(figures: LifeFigures) -> Iterator[Plot]:
    lives = {"B1": figures.b1, "B10": figures.b10, "B50": figures.b50, "Mean": figures.mean_life}
    bounded = {
        name: (each.lower, each.value, each.upper)
        for name, each in lives.items()
        if each is not None and each.lower and each.upper
    }

    def draw(axes: Axes) -> None:
        lower, value, upper = np.array(list(bounded.values())).T
        axes.hlines(range(value.size), lower, upper, color=BLUE, label="Bounds")
        axes.plot(value, range(value.size), "o", color=RED, label="Estimate")
        axes.set_yticks(range(value.size), list(bounded))
        chart.logarithmic(axes.xaxis)

    if bounded:
        caption = (
            "B10 is the age by which 10% have failed. A long bar is a figure that is ill known."
        )
        yield Plot("Lives and their bounds", caption, time_title("Age"), "", draw)
