"""The result of fitting wear of any shape."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.present import describe
from wearline.present.tables import Columns, as_columns, row_of, tables
from wearline.present.text import number, paragraphs, percent, table
from wearline.present.wording import duration
from wearline.views import fields
from wearline.views.base import View
from wearline.views.estimates import Estimate, parameter_columns
from wearline.views.fit import Fit, headline

_TRIAL_COLUMNS = ("form", "weight", "log_score", "coverage", "median_error")


class HeldOutLives(NamedTuple):
    """Remaining lives as predicted at `life_share` of a life, by a fit that never saw the unit.

    `lower` and `upper` are the 5% and 95% quantiles.
    """

    unit: NDArray[np.int64]
    life_share: NDArray[np.float64]
    age: NDArray[np.float64]
    actual: NDArray[np.float64]
    lower: NDArray[np.float64]
    median: NDArray[np.float64]
    upper: NDArray[np.float64]


class FormTrial(View[v1.FormTrial]):
    """How one form of wear, or the blend, predicted units that it was not fitted to."""

    _shown = ("form", "weight", "coverage", "median_error")

    form = fields.word(v1.WearForm, 'The form, as in "curved_paths".')
    weight = fields.value(float, "Its mean weight in the blend, from 0 to 1.")
    log_score = fields.optional(
        float, "The mean log density of the true log life. Higher is better."
    )
    coverage = fields.optional(float, "The share of true lives inside its 90% interval.")
    median_error = fields.optional(float, "Its median error, as a share of the true life left.")
    log_likelihood = fields.optional(float, "For the three processes: that of the rises.")
    parameters = fields.by_name(Estimate, "Its parameters by name, without bounds.")
    error = fields.value(str, "Why it could not be tried. Empty if it was.")


class DegradationFit(Fit):
    """A fitted degradation model, and how well it predicted units that it never saw."""

    _shown = ("units", "failures", "forms", "blend")
    _part = "degradation"

    units = fields.count("The number of units.")
    failures = fields.count("The number that failed.")
    outliers = fields.count("The number of readings that were left out as outliers.")
    ranking = fields.repeated(FormTrial, "Each form on its own, best first.")
    blend = fields.optional(FormTrial, "The model's own trial. None with too few readings for one.")
    held_out = fields.value(fields.arrays(HeldOutLives), "The predictions behind that trial.")
    trial_level = fields.optional(
        float, "With too few failures, the nearer level that stood for failure in the trials."
    )

    @property
    def sensors(self) -> dict[str, float]:
        """Each sensor's share of the health index, greatest first. The one signal is "level"."""
        return {each.name or "level": each.share for each in self.message.degradation.sensors}

    @property
    def forms(self) -> dict[str, float]:
        """The weight of each form that the model uses."""
        return {each.form: each.weight for each in self.ranking if each.weight}

    @property
    def typical_life(self) -> float:
        """About the median life of a new unit."""
        return self.model.degradation.typical_life


@describe.register
def _fit(fit: DegradationFit) -> list[str]:
    summary = [
        headline("degradation", fit),
        f"From {fit.units:,} units, of which {fit.failures:,} failed. "
        f"A typical life is {duration(fit.typical_life)}.",
        _index(fit.model.degradation.index),
        *_trial(fit),
    ]
    return paragraphs([summary, _sensors(fit), *_ranking(fit), _parameters(fit)])


def _index(index: v1.HealthIndex) -> str:
    if len(index.sensors) != 1:
        return f"{len(index.sensors)} sensors make a health index: 0 when new, 1 at failure."
    (signal,) = index.sensors
    fails = "fails at" if index.fails_at_level else "typically fails near"
    new, failed = number(signal.new_reading), number(signal.failed_reading)
    return f"A unit starts near {new} and {fails} {failed}."


def _trial(fit: DegradationFit) -> list[str]:
    if (blend := fit.blend) is None or blend.coverage is None:
        return ["The readings are too few to try the model on units that it never saw."]
    truth = "life left" if fit.trial_level is None else f"time to level {number(fit.trial_level)}"
    return [
        f"On held-out units, the true {truth} was inside the 90% interval "
        f"{percent(blend.coverage)} of the time, and the median error was "
        f"{percent(blend.median_error)}."
    ]


def _sensor_columns(fit: DegradationFit) -> Columns:
    sensors = {each.name or "level": each for each in fit.model.degradation.index.sensors}
    rows = [
        {"sensor": name, "share": share} | row_of(sensors[name], ("new_reading", "failed_reading"))
        for name, share in fit.sensors.items()
    ]
    return as_columns(rows, ("sensor", "share", "new_reading", "failed_reading"))


def _sensors(fit: DegradationFit) -> list[str]:
    rows = [
        [name, f"{round(100 * share)}%", number(new), number(failed)]
        for name, share, new, failed in zip(*_sensor_columns(fit).values(), strict=True)
    ]
    header = ["sensor", "share of the index", "when new", "at failure"]
    return table(header, rows) if len(rows) > 1 else []


def _ranking(fit: DegradationFit) -> list[list[str]]:
    tried = [(each.form.replace("_", " "), each) for each in fit.ranking if not each.error]
    if fit.blend is not None and len(fit.forms) > 1:
        tried.insert(0, ("the blend", fit.blend))
    rows = [
        [name, *map(percent, (it.weight, it.coverage, it.median_error)), number(it.log_score)]
        for name, it in tried
    ]
    refused = [
        f"Not tried: {each.form.replace('_', ' ')}. {each.error}"
        for each in fit.ranking
        if each.error
    ]
    header = ["form", "weight", "inside 90% interval", "median error", "log score"]
    return [table(header, rows), refused]


def _parameters(fit: DegradationFit) -> list[str]:
    rows = [[name, number(each.value)] for name, each in fit.parameters.items()]
    return table(["parameter", "estimate"], rows) if rows else []


@tables.register
def _tables(fit: DegradationFit) -> dict[str, Columns]:
    trials = [row_of(each, (*_TRIAL_COLUMNS, "log_likelihood", "error")) for each in fit.ranking]
    if fit.blend is not None:
        trials.insert(0, row_of(fit.blend, _TRIAL_COLUMNS) | {"form": "blend"})
    return {
        "parameters": parameter_columns(fit.parameters),
        "sensors": _sensor_columns(fit),
        "ranking": as_columns(trials, _TRIAL_COLUMNS),
        "held_out": {name: cells.tolist() for name, cells in fit.held_out._asdict().items()},
    }
