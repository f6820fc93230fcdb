"""The words and plots of a model of repaired machines."""

from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes

import wearline
from wearline.present.wording import (
    time_title,
)
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import Plot
from wearline_service.cli.report.model_report import ModelReport
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import number
from wearline_service.limits import REPORT_UNITS


class RepairsReport(ModelReport[wearline.RepairsFit]):
    """Failures against age, and the machines' virtual ages."""

    def findings(self, fit: wearline.RepairsFit, subject: Subject) -> list[str]:
        return []  # The fit's own words open with them.

    def fit_plots(self, fit: wearline.RepairsFit, subject: Subject) -> Iterator[Plot]:
        curve = fit.mean_cumulative

        def draw(axes: Axes) -> None:
            band = curve.age, curve.lower, curve.upper
            axes.fill_between(*band, color=chart.BLUE, alpha=0.15, linewidth=0, label="Bounds")
            axes.plot(curve.age, curve.failures, ".", color=chart.BLUE, label="Records")
            axes.plot(curve.age, curve.fitted, color=chart.RED, label="Model")
            axes.set(xlim=0, ylim=0)

        caption = (
            "The mean number of failures of a machine by each age. It bends upwards if failures "
            "come faster with age. The model should stay inside the bounds."
        )
        yield Plot(
            "Mean cumulative failures", caption, time_title("Age"), "Failures per machine", draw
        )
        if len(ranking := fit.candidates) > 1:
            rows = [(each.effect, each.bic - ranking[0].bic) for each in ranking]
            caption = "Less is better. Effects within 2 of each other fit the log about as well."
            texts = [number(excess) for _, excess in rows]
            yield chart.bars("Effects of repair", caption, "BIC above the best", rows, texts)

    def unit_plots(self, subject: Subject, units: Sequence[wearline.UnitUpdate]) -> Iterator[Plot]:
        ages = sorted(((it.id, it.virtual_age or 0.0) for it in units), key=lambda row: -row[1])
        if shown := ages[:REPORT_UNITS]:
            caption = "A machine fails as often as one of this age that has never been worked on."
            caption += chart.selection(len(shown), len(ages), "oldest")
            yield chart.bars("Virtual ages", caption, time_title("Virtual age"), shown)
