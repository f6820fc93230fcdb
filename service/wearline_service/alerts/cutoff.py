"""The long-run cost of acting on every score from a cut-off upwards."""

from dataclasses import dataclass

import numpy as np

from wearline_service.alerts.predictor import ScoreTable
from wearline_service.errors import UnidentifiableError
from wearline_service.numerics.arrays import Array

USUAL_FALSE_POSITIVE_RATE = 0.01


@dataclass(frozen=True)
class CaseCosts:
    """The cost of one case, by whether it was about to fail and whether it raised an alert."""

    true_alert: float
    false_alert: float
    missed: float


class Cutoffs:
    """Figures for each row of the table as the cut-off, and lastly for raising no alert at all."""

    def __init__(self, table: ScoreTable, base_rate: float | None, costs: CaseCosts) -> None:
        caught, false = _from_each_row(table.failing), _from_each_row(table.sound)
        failing, sound = caught[0] + table.unscored_failures, false[0]
        if min(failing, sound) == 0:
            raise UnidentifiableError("", "needs both failing and sound cases. Fit to more data.")
        self.recall: Array = caught / failing
        self.false_positive_rate: Array = false / sound
        share = failing / (failing + sound) if base_rate is None else base_rate
        caught, false = share * self.recall, (1 - share) * self.false_positive_rate
        self.precision = np.where(caught + false > 0, caught / (caught + false), 1.0)
        per_case = (
            caught * costs.true_alert + false * costs.false_alert + (share - caught) * costs.missed
        )
        cases_per_time = 1.0 if table.period is None else (failing + sound) / table.period
        self.cost_rate: Array = per_case * cases_per_time
        self.never = table.score.size

    @property
    def cheapest(self) -> int:
        """Of equally cheap cut-offs, the one with the fewest alerts."""
        return int(np.flatnonzero(self.cost_rate <= self.cost_rate.min() * (1 + 1e-12))[-1])

    @property
    def usual(self) -> int:
        """The most precise with under 1% false positives; of several, the one that catches most."""
        allowed = (self.false_positive_rate < USUAL_FALSE_POSITIVE_RATE) & (self.recall > 0)
        return int((self.precision * allowed).argmax()) if allowed.any() else self.never


def _from_each_row(counts: Array) -> Array:
    return np.append(np.cumsum(counts[::-1])[::-1], 0.0)
