"""The result of fitting a history of alerts."""

from wearline import v1
from wearline.kinds.predictors.calibration import CalibrationReport, calibration_lines
from wearline.present import describe
from wearline.present.tables import Columns, row_of, tables
from wearline.present.text import number, paragraphs, table
from wearline.views import fields
from wearline.views.base import View
from wearline.views.estimates import Estimate, parameter_columns, parameter_table, share_table
from wearline.views.fit import Fit
from wearline.views.ranking import Candidate


class AlertGroup(View[v1.AlertGroup]):
    """The rows of an alert history that have one label."""

    _shown = ("cases", "mean_cost")

    cases = fields.count("Their number.")
    costed_cases = fields.count("The number whose cost is recorded.")
    mean_cost = fields.optional(Estimate, "None if no cost is recorded.")


class AlertLawFit(View[v1.AlertLawFit]):
    """The law of one time after an alert."""

    _shown = ("family", "observed", "censored")

    family = fields.word(v1.Family, 'The family, as in "weibull".')
    observed = fields.count("The number of alerts in which the time was seen.")
    censored = fields.count("The number in which something else came first.")
    ranking = fields.repeated(Candidate, "Every family tried, best first.")

    @property
    def law(self) -> v1.Distribution:
        """The law, as it is in the model."""
        return self.message.ranking[0].law


class AlertHistoryFit(Fit):
    """A predictor learnt from its alerts. A figure is None if no row records it."""

    _shown = ("precision", "recall", "costs")
    _part = "alert_history"

    true_alerts = fields.value(AlertGroup, "Their number and mean cost.")
    false_alerts = fields.value(AlertGroup, "Their number and mean cost.")
    missed_failures = fields.value(AlertGroup, "Their number and mean cost.")
    precision = fields.value(Estimate, "The share of alerts that were true.")
    recall = fields.optional(
        Estimate,
        "The share of failing units that had an alert. None if no row is a missed failure.",
    )
    calibration = fields.optional(
        CalibrationReport, "How well the calibration does on alerts that it was not fitted to."
    )
    remaining_life = fields.optional(AlertLawFit, "The time from a true alert to the failure.")
    time_to_visit = fields.optional(AlertLawFit, "The time until a dispatched engineer arrives.")
    first_visit_fix_rate = fields.optional(
        Estimate,
        "Of the true alerts and missed failures that were visited, the share that took one.",
    )
    unused_parts_rate = fields.optional(
        Estimate, "Of the cases in which parts were sent, the share in which some went unused."
    )

    @property
    def costs(self) -> dict[str, Estimate]:
        """The model's cost of each ending, named as in `v1.AlertCosts`."""
        return {
            name.removeprefix("costs."): estimate
            for name, estimate in self.parameters.items()
            if name.startswith("costs.")
        }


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
    laws = {"remaining life": fit.remaining_life, "time to a visit": fit.time_to_visit}
    timing = [
        [name, law.family.replace("_", "-"), f"{law.observed:,}", f"{law.censored:,}"]
        for name, law in laws.items()
        if law
    ]
    return paragraphs(
        [
            ["Predictor, from a history of alerts"],
            table(["label", "cases", "mean cost", "lower bound", "upper bound"], cases),
            share_table("share", shares),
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
