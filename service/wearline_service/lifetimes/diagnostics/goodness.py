"""Goodness-of-fit tests by a parametric bootstrap that refits every replicate.

They compare the Kaplan–Meier curve of the residuals H(age) − H(entry age) with a unit exponential,
which for complete data gives the textbook statistics. Counts and inspections are compared at their
own ages. `MODEL_MISMATCH` follows Anderson–Darling alone.

A replicate is drawn from the fit, given each entry age; censored, at a survivor's own end or, for a
failed unit, at a later one drawn from the Kaplan–Meier estimate of those ends; and refitted with
the same fixed parameters. Those that cannot be fitted are left out of `replicates`.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wearline_service import limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.phase_type import PhaseType
from wearline_service.errors import InvalidInputError, RefusalError
from wearline_service.lifetimes.diagnostics import distances
from wearline_service.lifetimes.diagnostics.batch_fits import batch_residuals
from wearline_service.lifetimes.diagnostics.describe import hazard_before
from wearline_service.lifetimes.diagnostics.resampling import Samples, Study
from wearline_service.lifetimes.diagnostics.results import NotComputableError
from wearline_service.lifetimes.fitting.fit import fit_family
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import Pace, checkpoint, chunks
from wearline_service.numerics.significance import Significance

_DEFAULT_REPLICATES = 1_000
_LEAST_DEFAULT_REPLICATES = 100
_LEAST_FAILURES = 3
_DRAWS_PER_BATCH = 50_000


@dataclass(frozen=True)
class Goodness:
    """Each distance between the data and their fit, with its bootstrap p-value."""

    tests: tuple[Significance, ...]
    replicates: int
    """Those that could be refitted, as the data could. Only they count."""


def goodness_of_fit(
    family: str,
    life: Distribution,
    records: Records,
    *,
    fixed: Mapping[str, float] | None = None,
    replicates: int | None = None,
    seed: int = 0,
) -> Goodness:
    """Tests whether the records come from the family, of which `life` is their fit.

    Raises `NotComputableError` if these records allow no test.
    """
    replicates = _checked_replicates(replicates, records.units)
    if records.failures < _LEAST_FAILURES:
        raise NotComputableError(f"a test needs {_LEAST_FAILURES} or more failures")
    study, fixed = Study(records), fixed or {}
    random = np.random.default_rng(seed)
    with np.errstate(all="ignore"):  # A replicate that cannot be fitted shows as NaN.
        try:
            # The data must be fitted as the replicates are, and `life` may come from moments.
            life = _fitted(family, records, fixed, life)
        except RefusalError as error:
            raise NotComputableError("the likelihood has no maximum to test") from error
        refit = _Refit(family, life, fixed, study)
        observed = refit.distances_from(life, study.observed, 0)
        batches = chunks(replicates, max(1, _DRAWS_PER_BATCH // study.observed.age.size))
        pace = Pace("replicates", replicates)
        drawn = ((study.draw(life, random, rows.stop - rows.start), rows.start) for rows in batches)
        simulated = np.concatenate([refit.distances(batch, pace, done) for batch, done in drawn])
    simulated = simulated[np.isfinite(simulated).all(axis=1)]
    if 2 * len(simulated) < replicates or not np.isfinite(observed).all():
        raise NotComputableError("most samples like this one are too sparse to fit")
    # Counts and inspections give exact ties, which rounding must not break.
    as_far = np.count_nonzero(simulated >= observed * (1 - 1e-6) - 1e-9, axis=0)
    p_values = (1 + as_far) / (1 + len(simulated))
    tests = map(Significance, distances.NAMES, observed.tolist(), p_values.tolist())
    return Goodness(tuple(tests), len(simulated))


def _fitted(
    family: str, records: Records, fixed: Mapping[str, float], like: Distribution
) -> Distribution:
    if isinstance(like, PhaseType):
        return fit_family(family, records, fixed, like, phases=len(like.rates)).life
    return fit_family(family, records, fixed, like).life


def _checked_replicates(replicates: int | None, units: float) -> int:
    most = min(limits.BOOTSTRAP_REPLICATES, int(limits.BOOTSTRAP_DRAWS // units))
    if most < _LEAST_DEFAULT_REPLICATES:
        greatest = limits.BOOTSTRAP_DRAWS // _LEAST_DEFAULT_REPLICATES
        raise NotComputableError(f"the bootstrap takes up to {greatest:,} units; send a sample")
    if replicates is not None and replicates > most:
        raise InvalidInputError(
            "replicates",
            f"is {replicates:,}; the limit for {units:,.0f} units is {most:,}. Ask for fewer.",
        )
    return min(_DEFAULT_REPLICATES, most) if replicates is None else replicates


@dataclass(frozen=True)
class _Refit:
    family: str
    life: Distribution
    fixed: Mapping[str, float]
    study: Study

    def distances(self, samples: Samples, pace: Pace, done: int) -> Array:
        """The distances of each replicate from its own fit, or NaN if it has none."""
        found = np.full((len(samples.age), len(distances.NAMES)), np.nan)
        if not self.fixed and self.study.inspections is None and not self.life.step():
            residuals = batch_residuals(self.life, samples)
            found = distances.residual_distances(residuals, samples.failed)
            found[np.isnan(residuals[:, 0])] = np.nan
        enough = np.count_nonzero(samples.failed, axis=1) >= _LEAST_FAILURES
        found[~enough] = np.nan
        for row in np.flatnonzero(enough & np.isnan(found).any(axis=1)).tolist():
            checkpoint()
            pace.check(done + row)
            try:
                life = _fitted(self.family, self.study.records(samples, row), self.fixed, self.life)
            except RefusalError:
                continue
            found[row] = self.distances_from(life, samples, row)
        return found

    def distances_from(self, life: Distribution, samples: Samples, row: int) -> Array:
        age, failed, entry = samples.age[row], samples.failed[row], samples.entry_age
        grid = self.study.inspections
        if grid is None and (step := life.step()):
            grid = np.union1d(age, (age - step).clip(0.0))
        if grid is not None:
            return distances.grid_distances(
                life, Records(age, failed, entry), grid[grid <= age.max()]
            )
        residuals = life.cumulative_hazard(age)
        if entry is not None:
            residuals = residuals - hazard_before(life, entry)
        found: Array = distances.residual_distances(residuals[None], failed[None])[0]
        return found
