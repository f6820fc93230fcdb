"""A policy's limit against age, with units' paths on it."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from wearline import v1
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, Plot
from wearline_service.cli.report.paths import Path, unit_paths
from wearline_service.cli.report.plots.limit_lines import draw_limit, state_scores
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import number
from wearline_service.limits import LARGEST, REPORT_UNITS

_SCALES = {
    "proportional_hazards": ("Risk score", "The risk score weighs a unit's readings together. "),
    "wiener_degradation": ("Level", ""),
    "jump_degradation": ("Level", "The level is the readings' running extreme, from the base. "),
    "usage_wear": ("Wear", "Wear adds up at the rate of the mode that a unit is in. "),
}
_CROSSES = "Replace a unit once it reaches the dashed line."
_RULES = {
    "hazard_limit": ("Warning line", _CROSSES),
    "replacement_windows": ("Replacement windows", "Replace a unit in the window of its state."),
    "level_limit": ("Level limit", "Replace a unit that an inspection finds past the dashed line."),
    "learning_limits": ("Level limit", "Replace a unit that an inspection finds past its line."),
    "wear_limits": ("Wear limits", "Replace a unit at the line of its mode, if that has one."),
    "age_limit": ("Age limit", _CROSSES),
} | dict.fromkeys(("rectangle", "line", "boundary", "survival_contour"), ("Boundary", _CROSSES))


def limit_plot(
    subject: Subject, horizon: float = 0.0, now: Sequence[tuple[float, float]] = ()
) -> Iterator[Plot]:
    """It reaches to the age `horizon` at least. `now` has working units' ages and values."""
    model, policy = subject.model, subject.policy or v1.Policy()
    if model is None or (kind := model.WhichOneof("kind")) not in _SCALES:
        return
    paths, units = unit_paths(model, subject.arguments)
    rule = policy.WhichOneof("rule") or ""
    if not paths and not now and (rule not in _RULES or rule == "age_limit"):
        return
    if not paths and not now and rule == "wear_limits":
        yield _wear_limits(model.usage_wear, policy.wear_limits)
        return
    ends = [horizon, policy.age_limit.age, policy.rectangle.age, *(age for age, _ in now)]
    last = 1.08 * max([*ends, *(path.age[-1] for path in paths)]) or 1.0

    def draw(axes: Axes) -> None:
        steps = kind in ("proportional_hazards", "jump_degradation")
        _draw_paths(axes, paths, "steps-post" if steps else "default")
        if now:
            axes.plot(*np.transpose(now), "o", color=BLUE, ms=4, label="Now")
        _draw_scale(axes, model)
        draw_limit(axes, model, policy, last)
        if kind == "wiener_degradation" and not paths and not now:
            _draw_average(axes, model.wiener_degradation, last)
        axes.set_xlim(0, last)
        if model.wiener_degradation.log_scale:
            chart.logarithmic(axes.yaxis)

    scale, meaning = _SCALES[kind]
    title, advice = _RULES.get(rule, ("Units' paths", ""))
    shown = "Each thin line is one unit. " if paths else ""
    if 0 < len(paths) < units:
        shown = f"The thin lines are {len(paths):,} of the {units:,} units. "
    yield Plot(title, f"{shown}{meaning}{advice}".strip(), "Age", scale, draw)


def _draw_paths(axes: Axes, paths: Sequence[Path], style: str) -> None:
    alpha = 0.8 if len(paths) <= 10 else 0.4
    for at, path in enumerate(paths):
        (line,) = axes.plot(path.age, path.value, color=BLUE, lw=0.8, alpha=alpha, ds=style)
        line.set_label("" if at else "Units")
    if failures := [path.failure for path in paths if path.failure]:
        axes.plot(*np.transpose(failures), "x", color="black", label="Failed")


def _draw_average(axes: Axes, model: v1.WienerDegradation, last_age: float) -> None:
    levels = np.array([model.initial_level, model.failure_level])
    (gap,) = np.diff(np.log(levels) if model.log_scale else levels)
    if gap * model.drift > 0 and gap / model.drift < 10 * last_age:
        axes.plot((0, gap / model.drift), levels, color=BLUE, lw=1.2, label="At mean drift")


def _wear_limits(model: v1.UsageWear, rule: v1.WearLimits) -> Plot:
    pairs = zip(rule.wear, (mode.name for mode in model.modes), strict=True)
    shown = sorted(pairs)[:REPORT_UNITS]

    def draw(axes: Axes) -> None:
        wear = [limit if limit < LARGEST else 0 for limit, _ in shown]
        words = [number(limit) if limit < LARGEST else "never" for limit, _ in shown]
        axes.bar_label(axes.barh(range(len(shown)), wear, 0.6, color=BLUE), words, padding=4)
        axes.margins(x=0.2)
        chart.name_rows(axes, [chart.label(name) for _, name in shown])

    caption = "Replace a unit once its wear reaches the limit of the mode that it is in."
    if len(shown) < len(model.modes):
        caption += f" These are the lowest {len(shown)} of {len(model.modes):,}."
    return Plot("Wear limits", caption, "Wear", "", draw, chart.height_of_rows(len(shown)))


def _draw_scale(axes: Axes, model: v1.Model) -> None:
    """Makes room for the values that units take, even if no path is drawn."""
    values = [0.0]
    if model.HasField("wiener_degradation"):
        wiener = model.wiener_degradation
        axes.axhline(wiener.failure_level, color="black", lw=1.2, label="Failure level")
        values = [wiener.initial_level, wiener.failure_level]
    elif model.HasField("proportional_hazards"):
        values = state_scores(model.proportional_hazards)
    axes.update_datalim([(0, value) for value in values])
    axes.autoscale_view()
