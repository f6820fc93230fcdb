"""The result of fitting a history of alerts."""

from wearline import v1
from wearline.messages import enum_word
from wearline.results.base import View, part
from wearline.results.calibration import CalibrationReport
from wearline.results.estimates import Estimate
from wearline.results.fit import Fit
from wearline.results.lifetimes import Candidate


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
