"""The Kolmogorov-Smirnov, Anderson-Darling and Cramér-von Mises distances, in that order."""

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.lifetimes.diagnostics.describe import first_entry, hazard_before
from wearline_service.lifetimes.empirical import risk_table
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array, Mask

NAMES = ("kolmogorov_smirnov", "anderson_darling", "cramer_von_mises")


def residual_distances(residuals: Array, failed: Mask) -> Array:
    """For each row, how far the Kaplan-Meier curve of H(age) - H(entry) is from exp(-x).

    The integrals end at the last survivor. With no survivors these are the textbook statistics.
    """
    units = residuals.shape[1]
    residuals = residuals.clip(1e-300, 1e300)
    if failed.all():
        return _complete_distances(residuals)
    # The outcome rides through the sort in the last bit, which spares an indirect sort.
    bits = residuals.view(np.int64)
    bits &= ~1
    bits |= ~failed
    bits.sort()
    survival = np.cumprod(1 - (1 - (bits & 1)) / np.arange(units, 0, -1.0), axis=1)
    after = 1 - survival
    before = np.concatenate([np.zeros((len(after), 1)), after[:, :-1]], axis=1)
    fitted = -np.expm1(-residuals)
    log_fitted = np.log(fitted)
    above, below = fitted - before, fitted - after
    largest = np.maximum(above.max(axis=1), -below.min(axis=1))
    # Between steps both integrands have closed forms, and the sums telescope.
    step, middle = after - before, after + before
    squared = np.vecdot(above * below, step) + np.vecdot(step * step, step) / 3
    weighted = np.vecdot(residuals, step * (2 - middle)) - np.vecdot(log_fitted, step * middle)
    left, reached = survival[:, -1], after[:, -1]
    open_end = reached**2 * log_fitted[:, -1] + left**2 * residuals[:, -1] - fitted[:, -1]
    weighted += np.where(left > 0, open_end, -1.0)
    squared += np.where(left > 0, below[:, -1] ** 3 / 3, 0.0)
    return np.stack([largest, units * weighted, units * squared], axis=1)


def _complete_distances(residuals: Array) -> Array:
    """The textbook formulas. `residuals` is sorted in place."""
    units = residuals.shape[1]
    middle = (np.arange(units) + 0.5) / units
    residuals.sort()
    fitted = -np.expm1(-residuals)
    weighted = 2 * (residuals @ (1 - middle) - np.log(fitted) @ middle) - units
    gap = np.abs(fitted - middle)
    squared = np.vecdot(gap, gap) + 1 / (12 * units)
    return np.stack([gap.max(axis=1) + 0.5 / units, weighted, squared], axis=1)


def grid_distances(life: Distribution, records: Records, ages: Array) -> Array:
    """The same for counts and inspections, where the curves can be compared only at `ages`."""
    table = risk_table(records)
    observed = 1 - np.append(1.0, table.survival)[np.searchsorted(table.age, ages, "right")]
    unseen = hazard_before(life, np.array([first_entry(records)]))
    fitted = -np.expm1(unseen - life.cumulative_hazard(ages)).clip(max=0.0)
    squared = records.units * (observed - fitted) ** 2 * np.diff(fitted, prepend=0.0)
    spread = np.maximum(fitted * (1 - fitted), 1e-16)
    return np.array([np.abs(observed - fitted).max(), (squared / spread).sum(), squared.sum()])
