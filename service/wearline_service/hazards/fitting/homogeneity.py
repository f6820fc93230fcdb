"""Whether younger and older units move between states alike.

The test divides each period at its median age, and compares how often younger and older units move
down, stay or move up, from the same state and over like gaps.
"""

import numpy as np

from wearline_service.numerics.arrays import Array

_GAP_CLASSES = 8
_LEAST_EXPECTED = 2


def compare_halves(counts: Array, scores: Array) -> tuple[float, int]:
    """Pearson's statistic and its degrees of freedom, for `counts[half, gap, from, to]`.

    Moves are pooled into down, level and up, and are compared only over like gaps.
    """
    starts = np.arange(0, counts.shape[1], -(-counts.shape[1] // _GAP_CLASSES))
    direction = np.sign(scores - scores[:, None])[..., None] == np.array([-1, 0, 1])
    table = np.einsum("hgij,ijd->hgid", np.add.reduceat(counts, starts, axis=1), direction)
    table *= _expected(table).min(axis=0) >= _LEAST_EXPECTED
    expected = _expected(table)
    used = expected > 0
    statistic = ((table[used] - expected[used]) ** 2 / expected[used]).sum()
    return float(statistic), int(np.maximum(used.all(axis=0).sum(axis=-1) - 1, 0).sum())


def _expected(table: Array) -> Array:
    by_half = table.sum(axis=-1, keepdims=True)
    expected: Array = by_half * table.sum(axis=0) / np.maximum(by_half.sum(axis=0), 1)
    return expected
