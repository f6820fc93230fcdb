"""Wiener fits: the pooled estimates, how units differ, and the checks."""

import wearline
from wearline.present.base import describe
from wearline.present.fits import headline, parameter_table
from wearline.present.hazards import tests_table
from wearline.present.text import number, paragraphs


@describe.register
def _fit(fit: wearline.WienerFit) -> list[str]:
    model, drifts = fit.model.wiener_degradation, fit.units.drift
    scale = ", on the log scale" if model.log_scale else ""
    summary = [
        headline("Wiener degradation", fit),
        f"From {fit.increments:,} increments of {len(drifts):,} units{scale}. A unit starts at "
        f"{number(model.initial_level)} and fails at {number(model.failure_level)}.",
    ]
    if len(drifts) > 1:
        summary.append(f"Their own drifts run from {number(min(drifts))} to {number(max(drifts))}.")
    if fit.prior is not None:
        summary.append(
            f"Each unit's {fit.prior.replace('_', ' ')} will be learnt from its readings."
        )
    estimates = {name.replace(f".{fit.prior}.", " "): each for name, each in fit.parameters.items()}
    tests = {name.replace("_", " "): each for name, each in fit.tests.items()}
    return paragraphs([summary, parameter_table(estimates), tests_table("test", tests)])
