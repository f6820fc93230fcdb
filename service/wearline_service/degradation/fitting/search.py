"""The bounded search that the fits share."""

from collections.abc import Callable

from scipy import optimize

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint


def least(
    loss: Callable[[Array], float],
    start: Array,
    bounds: tuple[Array, Array],
    *,
    step: float,
    tolerance: float,
    rounds: int,
    tries: int = 20,
) -> Array:
    """Where `loss` is least. Slopes are taken over `step`, and each round has `tries` points."""

    def watched(point: Array) -> float:
        checkpoint()
        return loss(point)

    found = optimize.minimize(
        watched,
        start,
        method="L-BFGS-B",
        bounds=optimize.Bounds(*bounds),
        options={"eps": step, "ftol": tolerance, "gtol": 1e-7, "maxiter": rounds, "maxls": tries},
    )
    point: Array = found.x
    return point
