"""Tests of independence. Each gives a statistic and its p-value, or None if it cannot tell."""

import numpy as np
from scipy.special import chdtrc, gammaln, ndtr

from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import chunks
from wearline_service.numerics.jit import kernel

FEWEST_VALUES = 5
MOST_LAGS = 10
MOST_PAIRS = 64  # A set of pairs is then the bits of one word.
MOST_PERMUTATIONS = 999
_ENOUGH_EXCEEDANCES = 20
_DIGITS = 9  # Values that agree this far are tied, so that the unit of time cannot part them.


def runs(x: Array) -> tuple[float, float] | None:
    """The number of runs above and below the median, and its exact two-sided p-value.

    Values at the median all join the side that leaves the two more even.
    """
    if _is_degenerate(x):
        return None
    x = _rescaled(x).round(_DIGITS)
    median = np.median(x)
    high = min(x > median, x >= median, key=lambda side: abs(2 * int(side.sum()) - x.size))
    highs, lows = int(high.sum()), int((~high).sum())
    observed = 1 + np.count_nonzero(high[1:] != high[:-1])
    possible = np.arange(2, 2 * min(highs, lows) + 2)
    fewer, more = possible // 2, (possible + 1) // 2
    log_ways = np.logaddexp(
        _log_splits(highs, fewer) + _log_splits(lows, more),
        _log_splits(highs, more) + _log_splits(lows, fewer),
    )
    ways = np.exp(log_ways - log_ways.max())
    tail = min(ways[possible <= observed].sum(), ways[possible >= observed].sum())
    return float(observed), min(1.0, float(2 * tail / ways.sum()))


def ljung_box(x: Array) -> tuple[float, float] | None:
    """Q over one lag for each five values, up to `MOST_LAGS`, and its chi-square p-value."""
    if _is_degenerate(x):
        return None
    x = _rescaled(x)
    x -= x.mean()
    lags = np.arange(1, min(MOST_LAGS, x.size // 5) + 1)
    correlations = np.array([x[lag:] @ x[:-lag] for lag in lags]) / (x @ x)
    statistic = float(x.size * (x.size + 2) * np.sum(correlations**2 / (x.size - lags)))
    return statistic, float(chdtrc(lags.size, statistic))


def difference_sign(x: Array) -> tuple[float, float] | None:
    """Rises less falls as a standard score, and its two-sided p-value.

    The variance is that over all orders of these values, which allows for ties.
    """
    if _is_degenerate(x):
        return None
    x, size = _rescaled(x).round(_DIGITS), x.size
    excess = float(np.sign(np.diff(x)).sum())
    counts = np.unique(x, return_counts=True)[1].astype(float)
    below, above = counts.cumsum() - counts, size - counts.cumsum()
    unequal = counts @ (below + above)
    # Only neighbouring steps are correlated, through the value that they share.
    shared = counts @ (below - above) ** 2 - unequal
    deviation = float(np.sqrt((unequal - 2 * shared / (size - 1)) / size))
    half_step = 1.0 if counts.size == size else 0.5
    return excess / deviation, float(2 * ndtr(-max(abs(excess) - half_step, 0) / deviation))


def heller_heller_gorfine(
    x: Array, y: Array, random: np.random.Generator
) -> tuple[float, float] | None:
    """The sum of chi-squares over all pairs of pairs, and its permutation p-value.

    A sample of more than `MOST_PAIRS` is cut to that many at random. Permuting stops once the
    p-value is plainly large, by Besag and Clifford's rule, which keeps it valid.
    """
    if x.size > MOST_PAIRS:
        kept = random.choice(x.size, MOST_PAIRS, replace=False)
        x, y = x[kept], y[kept]
    if _is_degenerate(x) or _is_degenerate(y):
        return None
    x_order, x_within = _neighbours(x)
    y_order, y_within = _neighbours(y)
    tables = x_order, x_within, y_order.argsort(axis=1), y_within
    unmoved = np.arange(x.size)[np.newaxis]
    observed = float(_chi_square_sums(*tables, unmoved)[0])
    exceedances: list[int] = []
    for batch in chunks(MOST_PERMUTATIONS, 2 * _ENOUGH_EXCEEDANCES):
        orders = random.permuted(unmoved.repeat(batch.stop - batch.start, axis=0), axis=1)
        reached = _chi_square_sums(*tables, orders) >= observed * (1 - 1e-12)
        exceedances += (batch.start + 1 + np.flatnonzero(reached)).tolist()
        if len(exceedances) >= _ENOUGH_EXCEEDANCES:
            return observed, _ENOUGH_EXCEEDANCES / exceedances[_ENOUGH_EXCEEDANCES - 1]
    return observed, (len(exceedances) + 1) / (MOST_PERMUTATIONS + 1)


def _is_degenerate(x: Array) -> bool:
    return x.size < FEWEST_VALUES or bool(np.ptp(x) <= 10.0**-_DIGITS * np.abs(x).max())


def _rescaled(x: Array) -> Array:
    scaled: Array = (x - x.min()) / np.ptp(x)
    return scaled


def _log_splits(items: int, groups: Indices) -> Array:
    """The log of the ways to cut a row of items into groups, none of them empty."""
    ways: Array = gammaln(items) - gammaln(groups) - gammaln(items - groups + 1)
    return ways


def _neighbours(x: Array) -> tuple[Indices, Indices]:
    """For each point, all points from the nearest, and how many lie no further than each."""
    x = _rescaled(x)
    distance = np.abs(x[:, np.newaxis] - x).round(_DIGITS)
    within = (distance[:, np.newaxis, :] <= distance[:, :, np.newaxis]).sum(axis=2)
    return distance.argsort(axis=1), within


@kernel
def _chi_square_sums(
    x_order: Indices, x_within: Indices, y_place: Indices, y_within: Indices, orders: Indices
) -> Array:
    """The statistic for each order of y. A bit marks the place in y of each point near in x."""
    size = x_order.shape[0]
    others, one = size - 2, np.uint64(1)
    sums = np.zeros(orders.shape[0])
    for trial in range(orders.shape[0]):
        order, total = orders[trial], 0.0
        for centre in range(size):
            partner, marks, marked = order[centre], np.uint64(0), 0
            for edge in x_order[centre]:
                while marked < x_within[centre, edge]:
                    marks |= one << np.uint64(y_place[partner, order[x_order[centre, marked]]])
                    marked += 1
                near_x, near_y = marked - 2, y_within[partner, order[edge]] - 2
                margins = near_x * (others - near_x) * near_y * (others - near_y)
                if edge == centre or margins == 0:
                    continue
                shared, near_both = marks << np.uint64(MOST_PAIRS - 2 - near_y), -2
                while shared:
                    shared &= shared - one
                    near_both += 1
                total += others * (others * near_both - near_x * near_y) ** 2 / margins
        sums[trial] = total
    return sums
