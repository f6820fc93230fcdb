"""What a caller should know about a jump fit."""

from collections.abc import Iterator

import numpy as np

from wearline_service.jumps.fitting.fit import JumpFit
from wearline_service.jumps.fitting.laws import LawFit
from wearline_service.jumps.histories import UNRECORDED, JumpHistories
from wearline_service.notices import Concern, Notice

_ENOUGH_EVENTS = 10
_TIED_WAITS = 0.25


def fit_notices(fit: JumpFit, histories: JumpHistories) -> Iterator[Notice]:
    """Warns of weak laws, unrecorded causes, merged jumps and a wrong base level."""
    for law in fit.laws.values():
        yield from _law_notices(law, of_jumps=law.name in fit.samples)
    if unknown := np.count_nonzero(histories.failed & (histories.cause == UNRECORDED)):
        shares = " and ".join(
            f"{fit.laws[name].events:,.0f} to {name}"
            for name in ("failure_age", "failure_level")
            if name in fit.laws
        )
        yield Notice(
            Concern.FILLED_GAP,
            f"No cause is recorded for {unknown:,} of the failures. By likelihood the fit puts "
            f"{shares}. That split is uncertain, so the bounds of the rarer cause are too narrow. "
            "Recorded causes would make it surer.",
        )
    waits = histories.waits
    if waits.size >= 20 and np.mean(waits <= waits.min() * (1 + 1e-6)) > _TIED_WAITS:
        yield Notice(
            Concern.SPARSE_DATA,
            f"Over {_TIED_WAITS:.0%} of the waits equal the shortest, so the readings probably "
            "merge jumps. Take them more often.",
        )
    first, later = histories.sizes[histories.is_first], histories.sizes[~histories.is_first]
    if first.size >= 3 and later.size >= 20 and np.median(first) > 1.01 * np.quantile(later, 0.99):
        yield Notice(
            Concern.MODEL_MISMATCH,
            "First jumps are far larger than later ones. Set envelope.base_level to the reading "
            "of a new unit, and give readings from new.",
        )


def _law_notices(law: LawFit, *, of_jumps: bool) -> Iterator[Notice]:
    best = law.best
    for family in law.ranking.failures:
        message = f"The data do not determine a {family} law of {law.name}, so it was not ranked."
        yield Notice(Concern.CANDIDATE_FAILED, message)
    if law.events < _ENOUGH_EVENTS:
        yield Notice(
            Concern.SPARSE_DATA if of_jumps else Concern.FEW_FAILURES,
            f"The law of {law.name} rests on only {law.events:.0f} observed, "
            "so its bounds are wide and approximate.",
        )
    if best.curvature and len(best.uncertain) < len(best.curvature.information):
        yield Notice(
            Concern.PARAMETER_AT_BOUND,
            f"The data do not determine every parameter of {law.name}. "
            "A simpler family may fit as well.",
        )
    if best.life.cumulative_hazard(np.array([3 * law.records.oldest_age]))[0] < 1:
        yield Notice(
            Concern.EXTRAPOLATION,
            f"The scale of {law.name} lies far beyond the greatest value in the data, "
            f"{law.records.oldest_age:.4g}. Trust it only over the range observed.",
        )
