"""Gauss–Legendre integration over panels whose edges the caller places."""

from collections.abc import Callable

import numpy as np

from wearline_service.numerics.arrays import Array


def gauss_legendre(order: int) -> tuple[Array, Array]:
    """Nodes and weights on the interval from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


_POINTS, _WEIGHTS = gauss_legendre(8)
_NEARLY_ZERO = 1e-300
_ZERO = np.zeros(1)


def panel_nodes(starts: Array, ends: Array) -> tuple[Array, Array]:
    """Nodes and weights for panels on the positive axis, with a row for each panel.

    Nodes are spread in the logarithm, which suits a panel that spans decades and does no
    harm to a narrow one. A panel that starts at zero is spread evenly.
    """
    spans = np.log1p((ends - starts) / np.maximum(starts, _NEARLY_ZERO))[:, None]
    nodes = starts[:, None] * np.exp(spans * _POINTS)
    weights = nodes * (spans * _WEIGHTS)
    if np.count_nonzero(starts) < starts.size:
        (from_zero,) = (starts == 0).nonzero()
        widths = ends[from_zero][:, None]
        nodes[from_zero], weights[from_zero] = widths * _POINTS, widths * _WEIGHTS
    return nodes, weights


def panel_integrals(function: Callable[[Array], Array], starts: Array, ends: Array) -> Array:
    """The integral of `function` over each panel."""
    nodes, weights = panel_nodes(starts, ends)
    integrals: Array = np.vecdot(function(nodes), weights)
    return integrals


def merged_edges(*groups: Array) -> Array:
    """Zero, and then every positive finite point of the groups, once each and rising."""
    points = np.concatenate([_ZERO, *groups])
    points.sort()
    keep = np.empty(points.size, dtype=bool)
    keep[0] = True
    np.greater(points[1:], points[:-1], out=keep[1:])
    keep &= points < np.inf
    return points[keep]


class RunningIntegral:
    """The integral of `function` from zero to any point. It must be smooth between `edges`.

    A function that stacks several integrands gets a row for each.
    """

    def __init__(self, function: Callable[[Array], Array], edges: Array) -> None:
        self._function = function
        self._edges = edges
        panels = panel_integrals(function, edges[:-1], edges[1:])
        self._at_edges = np.zeros((*panels.shape[:-1], edges.size))
        panels.cumsum(axis=-1, out=self._at_edges[..., 1:])

    @property
    def total(self) -> float:
        """The integral up to the last edge."""
        return float(self._at_edges[-1])

    def __call__(self, ends: Array) -> Array:
        panel = self._edges.searchsorted(ends, side="right") - 1
        rest = panel_integrals(self._function, self._edges[panel], ends)
        return self._at_edges.take(panel, axis=-1) + rest
