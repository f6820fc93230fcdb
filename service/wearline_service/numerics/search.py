"""The global minimum of a function of one positive variable that takes whole arrays.

A call costs about the same for dozens of points as for one, so this zooms instead of stepping.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint

Curve = Callable[[Array], Array]

_FRACTIONS = np.linspace(0, 1, 33)
_MOST_ZOOMS = 12
_MOST_DIPS = 4
# A dip shallower than this share of its value is rounding.
_FLAT = 1e-12


def subdivided(knots: Array, parts: int) -> Array:
    """Rising positive `knots`, with each gap cut into `parts` of equal ratio."""
    between = knots[:-1, None] * (knots[1:] / knots[:-1])[:, None] ** (np.arange(parts) / parts)
    return np.concatenate([between.ravel(), knots[-1:]])


@dataclass(frozen=True)
class Scan:
    """A curve's values on a rising grid that is fine enough to show every dip."""

    curve: Curve
    points: Array
    values: Array
    step: float | None
    """If set, only multiples of it are allowed."""

    def local_minima(self) -> list[float]:
        """The deepest few. An end of the grid is none, unless it is the first allowed step."""
        values = np.concatenate([[np.inf if self.step else -np.inf], self.values])
        left, middle, right = values[:-2], values[1:-1], values[2:]
        dips = (middle < left) & (middle <= right) & (left + right > middle * (2 + _FLAT))
        found = sorted(np.flatnonzero(dips).tolist(), key=middle.__getitem__)
        return [self._bottom(index) for index in found[:_MOST_DIPS]]

    def _bottom(self, index: int) -> float:
        best, least = float(self.points[index]), float(self.values[index])
        low, high = float(self.points[max(index - 1, 0)]), float(self.points[index + 1])
        for _ in range(_MOST_ZOOMS):
            checkpoint()
            points = _snapped(low * (high / low) ** _FRACTIONS, self.step)
            values = self.curve(points)
            at = int(values.argmin())
            if values[at] <= least:
                best, least = float(points[at]), float(values[at])
            if self.step and high - low < 8 * self.step:
                break
            if not self.step and 2 <= at < points.size - 2 and values[at] <= least * (1 + 1e-3):
                offset = _smooth_bottom(*values[at - 2 : at + 3].tolist())
                if offset is not None:
                    return float(points[at] * (points[at + 1] / points[at]) ** offset)
            low, high = float(points[max(at - 1, 0)]), float(points[min(at + 1, points.size - 1)])
        return best

    def span_below(self, level: float, inside: float) -> tuple[float, float]:
        """The stretch around `inside` where the curve is at most `level`. It may have no end."""
        points, above = self.points, np.flatnonzero(self.values > level)
        split = int(points[above].searchsorted(inside))
        left = above[split - 1] if split else 0
        right = above[split] if split < above.size else points.size - 1
        starts = np.array([[min(points[left + 1], inside)], [max(points[right - 1], inside)]])
        outward = starts * (np.array([[points[left]], [points[right]]]) / starts) ** _FRACTIONS
        values = self.curve(outward.ravel()).reshape(outward.shape)
        low, high = (
            _crossing(points, curve, level) for points, curve in zip(outward, values, strict=True)
        )
        if self.step:
            low = min(math.ceil(low / self.step - 1e-9) * self.step, inside)
            high = max(math.floor(high / self.step + 1e-9) * self.step, inside)
        return low, high if split < above.size else math.inf


def zoomed_minima(curve: Curve, grids: Array, zooms: int = 5) -> Array:
    """The least value along each row of even `grids`, by ever finer ones around its best point.

    Each finer grid reaches the best point's neighbours, so a single dip cannot lie outside it.
    """
    for _ in range(zooms):
        checkpoint()
        values = curve(grids).reshape(grids.shape)
        best = np.take_along_axis(grids, values.argmin(axis=1, keepdims=True), axis=1)
        grids = best + (grids[:, 1:2] - grids[:, :1]) * np.linspace(-1, 1, 9)
    least: Array = values.min(axis=1)
    return least


def scan(curve: Curve, points: Array, step: float | None = None) -> Scan:
    """The curve on rising `points`, or on the multiples of `step` that are nearest to them."""
    if step:
        points = _snapped(np.append(points, [step, points[-1] + step]), step)
    return Scan(curve, points, curve(points), step)


def _snapped(points: Array, step: float | None) -> Array:
    return np.unique(np.maximum(np.round(points / step), 1)) * step if step else points


def _smooth_bottom(a: float, b: float, c: float, d: float, e: float) -> float | None:
    """The lowest point of a quartic through five even values, in steps; None at a kink."""
    slope = (a - 8 * b + 8 * d - e) / 12
    bend = (-a + 16 * b - 30 * c + 16 * d - e) / 12
    third, fourth = (-a + 2 * b - 2 * d + e) / 2, a - 4 * b + 6 * c - 4 * d + e
    if not (abs(third) < 0.1 * bend and abs(fourth) < 0.01 * bend):
        return None
    offset = 0.0
    for _ in range(5):
        offset = -slope / (bend + offset * (third / 2 + offset * fourth / 6))
    return offset


def _crossing(points: Array, values: Array, level: float) -> float:
    """Where `values` first pass `level`, or the last point if they never do."""
    at = int((values > level).argmax())
    if at == 0:
        return float(points[0 if values[0] > level else -1])
    share = (level - values[at - 1]) / (values[at] - values[at - 1])
    return float(points[at - 1] + share * (points[at] - points[at - 1]))
