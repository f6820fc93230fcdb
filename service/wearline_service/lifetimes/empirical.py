"""Estimates of survival that assume no family."""

from dataclasses import dataclass

import numpy as np

from wearline_service import limits
from wearline_service.distributions.tabulated import Tabulated
from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array, Indices, thinned
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.estimates import normal_score

_TURNBULL_TOLERANCE = 1e-9
_TURNBULL_ROUNDS = 3_000
_TURNBULL_WORK = 5e7  # Rounds times the size of the problem.


@dataclass(frozen=True)
class Curve:
    """An estimate at each age, with its confidence bounds."""

    age: Array
    value: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class RiskTable:
    """The failures at each age where there are any, and the units then in service."""

    age: Array
    failures: Array
    at_risk: Array
    converged: bool = True

    @property
    def survival(self) -> Array:
        return np.cumprod(1 - self.failures / self.at_risk, dtype=np.float64)


def risk_table(records: Records) -> RiskTable:
    """Counted if every failure's age is known, and otherwise expected under Turnbull's estimate."""
    if records.failed_earlier is not None:
        return _Turnbull(records).solve()
    weights = records.weights
    age, place = np.unique(records.age[records.failed], return_inverse=True)
    at_risk = _total_from(records.age, records.count, age)
    if records.entry_age is not None:
        late = records.entry_age > 0
        at_risk -= _total_from(records.entry_age[late], weights[late], age)
    failures = _sums(place, weights[records.failed], age.size)
    return RiskTable(age, failures, np.maximum(at_risk, failures))


def kaplan_meier(table: RiskTable, confidence: float) -> Curve:
    """Survival, with Greenwood's bounds on the log-log scale, which keeps them within 0 and 1."""
    survival = table.survival
    alive = survival > 0
    failures, at_risk = table.failures[alive], table.at_risk[alive]
    cumulative = -np.cumsum(np.log1p(-failures / at_risk))
    error = np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures))))
    factor = np.exp(normal_score(confidence) * error / cumulative)
    lower, upper = np.zeros(survival.size), np.ones(survival.size)
    lower[alive], upper[alive] = np.exp(-cumulative * factor), np.exp(-cumulative / factor)
    if alive.any():  # Where the estimate is 0 it has no variance, but survival cannot rise.
        upper[~alive] = upper[alive][-1]
    return Curve(table.age, survival, lower, upper)


def nelson_aalen(table: RiskTable, confidence: float) -> Curve:
    """The cumulative hazard, with bounds that are symmetric in its logarithm."""
    cumulative = np.cumsum(table.failures / table.at_risk)
    error = np.sqrt(np.cumsum(table.failures / table.at_risk**2))
    factor = np.exp(normal_score(confidence) * error / cumulative)
    return Curve(table.age, cumulative, cumulative / factor, cumulative * factor)


def tabulated_estimate(records: Records) -> Tabulated:
    """The law through the Kaplan-Meier estimate, or Turnbull's if there are intervals."""
    if records.failures == 0:
        raise UnidentifiableError(
            "outcome",
            f"none of the {records.units:,.0f} units failed, so there is no curve to tabulate. "
            "Fit a Weibull with fixed.shape to get a lower bound on the scale.",
        )
    table = risk_table(records)
    survival = table.survival
    survival[survival < 1e-11] = 0.0  # Turnbull's estimate only approaches zero.
    falls = np.flatnonzero(np.diff(survival, prepend=1.0) < 0)
    rows = falls[thinned(falls.size, limits.TABLE_POINTS)]
    return Tabulated(tuple(table.age[rows].tolist()), tuple(survival[rows].tolist()))


def exposure_by(records: Records, ages: Array) -> Array:
    """The time in service that all units together had gathered by each age."""
    weights = records.weights
    exposure = _capped_total(records.age, weights, ages)
    if records.entry_age is not None:
        exposure -= _capped_total(records.entry_age, weights, ages)
    return exposure


def _capped_total(values: Array, weights: Array, caps: Array) -> Array:
    """Σ weight · min(value, cap) for each of the rising caps."""
    checkpoint()
    place = np.searchsorted(caps, values)
    below = np.cumsum(_sums(place, weights * values, caps.size))
    above: Array = weights.sum() - np.cumsum(_sums(place, weights, caps.size))
    return below + caps * above


def _total_from(values: Array, weights: Array | None, starts: Array) -> Array:
    """The weight of the values at or above each start."""
    checkpoint()
    if weights is None:
        return (values.size - np.searchsorted(np.sort(values), starts)).astype(np.float64)
    order = np.argsort(values)
    tails = np.append(np.cumsum(weights[order][::-1])[::-1], 0.0)
    return tails[np.searchsorted(values[order], starts)]


def _sums(place: Indices, weights: Array, size: int) -> Array:
    return np.bincount(place, weights, size)[:size].astype(np.float64, copy=False)


class _Turnbull:
    """EM on the hazard of each innermost interval, in which late entry only thins the risk set."""

    def __init__(self, records: Records) -> None:
        ended, weights = records.ended, records.weights
        entry = np.zeros(ended.size) if records.entry_age is None else records.entry_age
        entry = np.where(entry > 0, entry, -1.0)
        working = np.where(records.failed, np.nextafter(records.age, -1), records.working_until)
        ends = np.unique(np.concatenate([records.age[ended], entry]))
        following = np.unique(np.searchsorted(ends, working, "right"))
        self.age = ends[following[following < ends.size]]
        size = self.age.size
        checkpoint()
        first = np.searchsorted(self.age, working, "right")
        stop = np.searchsorted(self.age, records.age[ended], "right")
        spans, place = np.unique(first[ended] * (size + 1) + stop, return_inverse=True)
        self.first, self.stop = np.divmod(spans, size + 1)
        self.weights = _sums(place, weights[ended], spans.size)
        arrivals = _sums(np.searchsorted(self.age, entry, "right"), weights, size + 1)
        self.net_arrivals = arrivals - _sums(first[~ended], weights[~ended], size + 1)
        self.in_service = np.cumsum(self.net_arrivals)[:-1]

    def solve(self) -> RiskTable:
        hazard = 1 / np.arange(self.age.size + 1, 1, -1)
        converged, farthest = False, 4.0
        rounds = min(_TURNBULL_ROUNDS, int(_TURNBULL_WORK / (self.age.size + self.weights.size)))
        for _ in range(rounds):
            once, _ = self._improve(hazard)
            twice, to_beat = self._improve(once)
            if np.abs(np.cumprod(1 - twice) - np.cumprod(1 - once)).max() < _TURNBULL_TOLERANCE:
                hazard, converged = twice, True
                break
            # Squared extrapolation, kept only if it does not lower the likelihood.
            step, bend = once - hazard, twice - 2 * once + hazard
            reach = float(np.clip(np.sqrt(step @ step / (bend @ bend + 1e-300)), 1, farthest))
            leap = np.clip(hazard + reach * (2 * step + reach * bend), twice / 10, (9 + twice) / 10)
            landed, likelihood = self._improve(leap)
            if likelihood >= to_beat - 1e-13 * abs(to_beat):
                hazard, farthest = landed, max(farthest, 2 * reach)
            else:
                hazard, farthest = twice, max(reach / 4, 2.0)
        failures, at_risk, _ = self._expect(hazard)
        kept = failures > 1e-7
        return RiskTable(self.age[kept], failures[kept], at_risk[kept], converged)

    def _improve(self, hazard: Array) -> tuple[Array, float]:
        failures, at_risk, likelihood = self._expect(hazard)
        return failures / at_risk, likelihood

    def _expect(self, hazard: Array) -> tuple[Array, Array, float]:
        """The expected failures and units at risk, and the log-likelihood of `hazard`."""
        checkpoint()
        size = hazard.size
        hazard = np.minimum(hazard, 1 - 1e-12)
        log_survival = np.append(0.0, np.cumsum(np.log1p(-hazard)))
        survival = np.exp(np.maximum(log_survival, -600))
        within = -np.expm1(log_survival[self.stop] - log_survival[self.first]).clip(max=-1e-20)
        share = self.weights / (survival[self.first] * within)
        cover = np.cumsum(_sums(self.first, share, size) - _sums(self.stop, share, size))
        failures = np.maximum(survival[:-1] * hazard * cover, 0.0)
        at_risk = self.in_service - (np.cumsum(failures) - failures)
        likelihood = (
            self.weights @ (log_survival[self.first] + np.log(within))
            - self.net_arrivals @ log_survival
        )
        return failures, np.maximum(at_risk, failures).clip(1e-9), float(likelihood)
