"""Empirical Bayes: each group's ln(shape) and ln(scale) come from one pair of normal laws.

Those are estimated by EM. Each group's posterior is integrated on Gauss-Hermite nodes about its
mode, since with few failures or none it is far from normal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.groups.likelihood import FORMS, Groups
from wearline_service.lifetimes.groups.separate import GroupLaws
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.paired_newton import maximise_pairs

FEWEST_GROUPS, FEWEST_FAILURES = 3, 3
_NODES = 5
_ROUNDS, _STEPS, _TOLERANCE = 30, 8, 2e-3
# One imagined group lies this far out, so that a few groups are never taken to be identical.
_USUAL_SPREAD = np.array([0.3, 0.7])


@dataclass(frozen=True)
class Pool:
    laws: GroupLaws
    """The posterior means and covariances."""
    centre: Array
    spread: Array
    log_evidence: float

    @property
    def aic(self) -> float:
        return 4 * len(FORMS[self.laws.family].coordinates) - 2 * self.log_evidence


def pool(groups: Groups, families: Sequence[str]) -> Pool:
    """In the family that explains all groups best."""
    if groups.count < FEWEST_GROUPS or groups.failures.sum() < FEWEST_FAILURES:
        raise UnidentifiableError(
            "",
            f"needs {FEWEST_GROUPS} groups and {FEWEST_FAILURES} failures in all, but there are "
            f"{groups.count:,} and {groups.failures.sum():,.0f}. Fit them apart, with a prior.",
        )
    pools = [_pool(groups, family) for family in families]
    if not (pools := [each for each in pools if each.laws.settled.all()]):
        problem = "found no population that explains every group. Fit them apart, or pool fewer."
        raise UnidentifiableError("", problem)
    return min(pools, key=lambda each: each.aic)


def _pool(groups: Groups, family: str) -> Pool:
    form = FORMS[family]
    mode = np.array([np.zeros(groups.count), groups.rough_log_scale(1.0)])
    centre, spread = mode.mean(axis=1), np.hypot(mode.std(axis=1), _USUAL_SPREAD)
    line, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    grid = np.array([line.repeat(_NODES), np.tile(line, _NODES)])
    log_weight = np.log(np.outer(weights, weights).ravel()) + (grid**2).sum(axis=0) / 2

    def log_prior(a: Array, b: Array) -> Array:
        squares = ((a - centre[0]) / spread[0]) ** 2 + ((b - centre[1]) / spread[1]) ** 2
        density: Array = -squares / 2 - math.log(2 * math.pi) - np.log(spread).sum()
        return density

    for _ in range(_ROUNDS):
        best = maximise_pairs(
            lambda a, b: groups.log_likelihood(form, a, b) + log_prior(a, b), mode[0], mode[1], 0.01
        )
        mode, before = np.array([best.a, best.b]), np.append(centre, spread)
        aa, ab, bb = best.information
        # By parameter, node and group: the mode, plus a root of the covariance times the grid.
        along = grid[0, :, None] / np.sqrt(aa - ab**2 / bb)
        across = grid[1, :, None] / np.sqrt(bb) - along * ab / bb
        nodes = mode[:, None] + np.array([along, across])
        mass = log_weight[:, None] - np.log(aa * bb - ab**2) / 2
        for node, (a, b) in enumerate(zip(*nodes, strict=True)):
            checkpoint()
            mass[node] += np.nan_to_num(
                groups.log_likelihood(form, a, b), nan=-1e300, posinf=-1e300
            )
        for _ in range(_STEPS):
            checkpoint()
            joint = mass + log_prior(*nodes)
            share = np.exp(joint - (top := joint.max(axis=0)))
            share /= (total := share.sum(axis=0))
            centre = (means := (share * nodes).sum(axis=1)).mean(axis=1)
            squares = (share * (nodes - centre[:, None, None]) ** 2).sum(axis=(1, 2))
            spread = np.sqrt((squares + _USUAL_SPREAD**2) / groups.count)
            spread[0] = spread[0] if form.has_shape else _USUAL_SPREAD[0]
        if not np.abs(np.append(centre, spread) - before).max() > _TOLERANCE:
            break
    offsets = nodes - means[:, None]
    covariance = np.einsum("ng,ing,jng->gij", share, offsets, offsets)
    # The centre is an estimate too, and a group leans on it as far as it is still uncertain.
    lean = covariance / spread**2
    known = (np.eye(2) - lean).sum(axis=0).diagonal().clip(1)
    covariance += (lean * (spread**2 / known)) @ lean.transpose(0, 2, 1)
    settled = best.settled & np.isfinite(covariance).all(axis=(1, 2))
    settled &= (np.abs(means) < [[math.log(500)], [100]]).all(axis=0)
    spread[0] *= form.has_shape
    laws = GroupLaws(family, means.T, covariance, settled)
    return Pool(laws, centre, spread, float((top + np.log(total)).sum()))
