"""Tests made in each unit alone, summed up as the share of units that pass."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearline_service.errors import UnidentifiableError
from wearline_service.jumps.fitting.samples import Sample
from wearline_service.jumps.histories import JumpHistories
from wearline_service.lifetimes.diagnostics.goodness import goodness_of_fit
from wearline_service.lifetimes.diagnostics.results import NotComputableError
from wearline_service.lifetimes.fitting.fit import fit_best
from wearline_service.numerics import independence
from wearline_service.numerics.cancellation import checkpoint

FEWEST_JUMPS = 10
_SERIAL_TESTS = (independence.runs, independence.ljung_box, independence.difference_sign)
_BEYOND_CHANCE = 1e-3


@dataclass(frozen=True)
class FamilyShare:
    """The shares of units in which a family fits best, and in which it passes its test."""

    family: str
    units: int
    best_share: float
    pass_share: float | None


@dataclass(frozen=True)
class Check:
    """The share of units that pass one test of independence."""

    name: str
    subject: str
    units: int
    pass_share: float

    def is_violated(self, confidence: float) -> bool:
        """Whether more units fail than chance explains, allowing for approximate p-values."""
        passes = round(self.pass_share * self.units)
        return bool(special.bdtr(passes, self.units, confidence**2) < _BEYOND_CHANCE)


def family_shares(
    sample: Sample, families: Sequence[str], replicates: int, confidence: float, seed: int
) -> list[FamilyShare]:
    """Fits the families to each unit that has enough jumps."""
    fitted, best = Counter[str](), Counter[str]()
    passes = defaultdict[str, list[bool]](list)
    for index, records in enumerate(sample.by_unit(FEWEST_JUMPS)):
        try:
            ranking = fit_best(records, families)
        except UnidentifiableError:
            continue
        best[ranking.best.family] += 1
        fitted.update(each.family for each in ranking.fits)
        for each in ranking.fits if replicates else ():
            with suppress(NotComputableError):
                tests = goodness_of_fit(
                    each.family, each.life, records, replicates=replicates, seed=seed + index
                ).tests
                test = next(test for test in tests if test.name == "anderson_darling")
                passes[each.family].append(_passes(test.p_value, confidence))
    return [
        FamilyShare(
            family,
            fitted[family],
            best[family] / best.total(),
            float(np.mean(passes[family])) if passes[family] else None,
        )
        for family in families
        if best
    ]


def check_assumptions(histories: JumpHistories, confidence: float, seed: int) -> list[Check]:
    """Each unit's first jump is left out, since it may follow another law."""
    random = np.random.default_rng(seed)
    passes = defaultdict[tuple[str, str], list[bool]](list)
    for unit in np.flatnonzero(histories.counts > FEWEST_JUMPS).tolist():
        checkpoint()
        rows = slice(histories.starts[unit] + 1, histories.starts[unit + 1])
        series = {"waits": histories.waits[rows], "sizes": histories.sizes[rows]}
        results = {
            (test.__name__, subject): test(values)
            for subject, values in series.items()
            for test in _SERIAL_TESTS
        }
        results["heller_heller_gorfine", "waits_and_sizes"] = independence.heller_heller_gorfine(
            series["waits"], series["sizes"], random
        )
        for key, result in results.items():
            if result is not None:
                passes[key].append(_passes(result[1], confidence))
    return [Check(*key, len(passed), float(np.mean(passed))) for key, passed in passes.items()]


def _passes(p_value: float, confidence: float) -> bool:
    return p_value > 1 - confidence + 1e-12
