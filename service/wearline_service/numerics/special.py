"""SciPy's special functions, typed as they behave on doubles: its stubs allow single precision."""

from collections.abc import Callable

from scipy import special

from wearline_service.numerics.arrays import Array

gammainc: Callable[[Array | float, Array], Array] = special.gammainc  # type: ignore[assignment]
gammaincc: Callable[[Array | float, Array], Array] = special.gammaincc  # type: ignore[assignment]
xlogy: Callable[[Array | float, Array], Array] = special.xlogy  # type: ignore[assignment]
