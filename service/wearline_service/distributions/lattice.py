"""Laws on an even grid, for convolution."""

from collections.abc import Callable

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.quadrature import merged_edges, panel_integrals


def cell_sums(panels: Callable[[Array], Array], knots: Array, nodes: Array) -> Array:
    """Adds up `panels(edges)` between neighbouring `nodes`, with the knots as further edges."""
    edges = merged_edges(knots[knots < nodes[-1]], nodes)
    starts = edges.searchsorted(nodes)
    return np.add.reduceat(np.append(panels(edges), 0.0), starts)[:-1] * (starts[1:] > starts[:-1])


def mean_survival(law: Distribution, nodes: Array) -> Array:
    """Survival averaged over each cell between `nodes`."""
    areas = cell_sums(lambda at: panel_integrals(law.survival, at[:-1], at[1:]), law.knots(), nodes)
    widths = np.diff(nodes)
    if widths.all():
        return areas / widths
    # Far from zero, rounding can leave a cell no width.
    return np.where(widths > 0, areas / widths, law.survival(nodes[1:]))


def lattice_weights(law: Distribution, step: float, points: int) -> Array:
    """The law's weight shared between 0, step, … so that its mean is kept."""
    return -np.diff(mean_survival(law, step * np.arange(points + 1.0)), prepend=1.0)


def sharpened(law: Distribution, step: float, weights: Array) -> Array:
    """Lattice weights without the variance that sharing adds, so that long sums stay right.

    Some are slightly negative.
    """

    def spread(value: Array) -> Array:
        share = value / step % 1
        return share * (1 - share)

    nodes = step * np.arange(weights.size + 1.0)
    added = cell_sums(lambda at: law.partial_expectations(spread, at), law.knots(), nodes).sum() / 2
    return np.convolve(weights, [1 - added, 2 * added, -added])[: weights.size]
