"""The Weibull's formulas for use in kernels. Apart from `classic.py`, which must not load numba."""

from wearline_service.distributions import classic
from wearline_service.numerics.jit import kernel

weibull_hazard_by = kernel(classic.weibull_hazard_by)
weibull_age_at = kernel(classic.weibull_age_at)
