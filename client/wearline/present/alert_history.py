"""A predictor fitted to a history of alerts."""

import wearline
from wearline.present.base import describe
from wearline.present.calibration import calibration_lines
from wearline.present.fits import parameter_table
from wearline.present.text import number, paragraphs, percent, table

_BOUNDS = ("lower bound", "upper bound")


@describe.register
def _fit(fit: wearline.AlertHistoryFit) -> list[str]:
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


def _with_bounds(estimate: wearline.Estimate | None) -> list[float | None]:
    return [estimate.value, estimate.lower, estimate.upper] if estimate else [None] * 3
