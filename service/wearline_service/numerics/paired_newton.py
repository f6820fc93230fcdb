"""Newton's method by differences, for many problems in two parameters at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint

_ROUNDS = 25
_NUDGE = 1e-4


@dataclass(frozen=True)
class Maxima:
    """An entry for each problem. The information is that before the last step."""

    a: Array
    b: Array
    settled: Mask
    information: tuple[Array, Array, Array]
    """Minus the second derivatives: in a, across, and in b."""

    @property
    def covariance(self) -> Array:
        """A square table for each problem."""
        aa, ab, bb = self.information
        inverse: Array = np.array([[bb, -ab], [-ab, aa]]) / (aa * bb - ab**2)
        return inverse.transpose(2, 0, 1)


def maximise_pairs(
    objective: Callable[[Array, Array], Array], a: Array, b: Array, tolerance: float = _NUDGE
) -> Maxima:
    """Both parameters should be of order 1, as logarithms are: no step is longer than a half."""
    h = _NUDGE

    def at(a: Array, b: Array) -> Array:
        checkpoint()
        return objective(a, b)

    for _ in range(_ROUNDS):
        here = at(a, b)
        a_up, a_down = at(a + h, b) - here, at(a - h, b) - here
        b_up, b_down = at(a, b + h) - here, at(a, b - h) - here
        aa, bb = -(a_up + a_down), -(b_up + b_down)
        ab = a_up + b_up + here - at(a + h, b + h)
        concave = (aa > 0) & (aa * bb > ab**2)
        aa, bb, ab = np.abs(aa), np.abs(bb), ab * concave
        factor = h / 2 / (aa * bb - ab**2)
        step_a = factor * (bb * (a_up - a_down) - ab * (b_up - b_down))
        step_b = factor * (aa * (b_up - b_down) - ab * (a_up - a_down))
        length = np.hypot(step_a, step_b)
        damping = np.maximum(1, 2 * length)
        last, (a, b) = (a, b), (a + step_a / damping, b + step_b / damping)
        if not (length > tolerance).any():
            break
    # A difference to one side is enough to steer by, but not for a covariance.
    ab = (ab + (a_down + b_down + here - at(last[0] - h, last[1] - h)) * concave) / 2
    return Maxima(a, b, concave & (length <= tolerance), (aa / h**2, ab / h**2, bb / h**2))
