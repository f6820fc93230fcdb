"""The result of fitting a history of alerts."""

from wearline import v1
from wearline.kinds.predictors.calibration import CalibrationReport, calibration_lines
from wearline.messages import enum_word
from wearline.present import describe
from wearline.present.tables import Columns, row_of, tables
from wearline.present.text import number, paragraphs, percent, table
from wearline.views.base import View, part
from wearline.views.estimates import (
    Estimate,
    parameter_columns,
    parameter_table,
)
from wearline.views.fit import Fit
from wearline.views.ranking import Candidate

_BOUNDS = ("lower bound", "upper bound")


class AlertGroup(View[v1.AlertGroup]):
    """The rows of an alert history that have one label."""

    _shown = ("cases", "mean_cost")

    @property
    def cases(self) -> int:
        """Their number."""
        return self.message.cases

    @property
    def costed_cases(self) -> int:
        """The number whose cost is recorded."""
        return self.message.costed_cases

    @property
    def mean_cost(self) -> Estimate | None:
        """None if no cost is recorded."""
        return part(Estimate, self.message, "mean_cost")


class AlertLawFit(View[v1.AlertLawFit]):
    """The law of one time after an alert."""

    _shown = ("family", "observed", "censored")

    @property
    def family(self) -> str:
        """The family, as in "weibull"."""
        return enum_word(v1.Family, self.message.family)

    @property
    def law(self) -> v1.Distribution:
        """The law, as it is in the model."""
        return self.message.ranking[0].law

    @property
    def observed(self) -> int:
        """The number of alerts in which the time was seen."""
        return self.message.observed

    @property
    def censored(self) -> int:
        """The number in which something else came first."""
        return self.message.censored

    @property
    def ranking(self) -> tuple[Candidate, ...]:
        """Every family tried, best first."""
        return tuple(map(Candidate, self.message.ranking))


class AlertHistoryFit(Fit):
    """A predictor learnt from its alerts. A figure is None if no row records it."""

    _shown = ("precision", "recall", "costs")

    @property
    def true_alerts(self) -> AlertGroup:
        """Their number and mean cost."""
        return AlertGroup(self.message.alert_history.true_alerts)

    @property
    def false_alerts(self) -> AlertGroup:
        """Their number and mean cost."""
        return AlertGroup(self.message.alert_history.false_alerts)

    @property
    def missed_failures(self) -> AlertGroup:
        """Their number and mean cost."""
        return AlertGroup(self.message.alert_history.missed_failures)

    @property
    def precision(self) -> Estimate:
        """The share of alerts that were true."""
        return Estimate(self.message.alert_history.precision)

    @property
    def recall(self) -> Estimate | None:
        """The share of failing units that had an alert. None if no row is a missed failure."""
        return part(Estimate, self.message.alert_history, "recall")

    @property
    def calibration(self) -> CalibrationReport | None:
        """How well the calibration does on alerts that it was not fitted to."""
        return part(CalibrationReport, self.message.alert_history, "calibration")

    @property
    def remaining_life(self) -> AlertLawFit | None:
        """The time from a true alert to the failure."""
        return part(AlertLawFit, self.message.alert_history, "remaining_life")

    @property
    def time_to_visit(self) -> AlertLawFit | None:
        """The time until a dispatched engineer arrives."""
        return part(AlertLawFit, self.message.alert_history, "time_to_visit")

    @property
    def costs(self) -> dict[str, Estimate]:
        """The model's cost of each ending, named as in `v1.AlertCosts`."""
        return {
            name.removeprefix("costs."): estimate
            for name, estimate in self.parameters.items()
            if name.startswith("costs.")
        }

    @property
    def first_visit_fix_rate(self) -> Estimate | None:
        """Of the true alerts and missed failures that were visited, the share that took one."""
        return part(Estimate, self.message.alert_history, "first_visit_fix_rate")

    @property
    def unused_parts_rate(self) -> Estimate | None:
        """Of the cases in which parts were sent, the share in which some went unused."""
        return part(Estimate, self.message.alert_history, "unused_parts_rate")


@describe.register
def _fit(fit: AlertHistoryFit) -> list[str]:
    groups = {
        "true alerts": fit.true_alerts,
        "false alerts": fit.false_alerts,
        "missed failures": fit.missed_failures,
    }
    cases = [
        [name, f"{group.cases:,}", *map(number, _with_bounds(group.mean_cost))]
        for name, group in groups.items()
    ]
    shares = {
        "precision": fit.precision,
        "recall": fit.recall,
        "fixed on the first visit": fit.first_visit_fix_rate,
        "with unused parts": fit.unused_parts_rate,
    }
    rates = [[name, *map(percent, _with_bounds(each))] for name, each in shares.items() if each]
    laws = {"remaining life": fit.remaining_life, "time to a visit": fit.time_to_visit}
    timing = [
        [name, law.family.replace("_", "-"), f"{law.observed:,}", f"{law.censored:,}"]
        for name, law in laws.items()
        if law
    ]
    return paragraphs(
        [
            ["Predictor, from a history of alerts"],
            table(["label", "cases", "mean cost", *_BOUNDS], cases),
            table(["share", "estimate", *_BOUNDS], rates),
            calibration_lines(fit.calibration) if fit.calibration else [],
            table(["law", "family", "observed", "censored"], timing) if timing else [],
            parameter_table(
                {name.removeprefix("timing."): each for name, each in fit.parameters.items()}
            ),
        ]
    )


def _with_bounds(estimate: Estimate | None) -> list[float | None]:
    return [estimate.value, estimate.lower, estimate.upper] if estimate else [None] * 3


@tables.register
def _tables(fit: AlertHistoryFit) -> dict[str, Columns]:
    rates = row_of(fit, ("precision", "recall", "first_visit_fix_rate", "unused_parts_rate"))
    known = {name: each for name, each in rates.items() if each is not None}
    return {"parameters": parameter_columns(known | fit.parameters)}
