"""Families by the names that they have in the API."""

from functools import cache
from importlib import import_module
from inspect import signature

from wearline_service.distributions.base import Distribution

# Modules load on first use, since some need numba.
_FAMILIES_IN = {
    "classic": ("exponential", "weibull", "lognormal", "gamma", "normal", "uniform"),
    "further": ("log_logistic", "gompertz", "beta"),
    "bathtub": ("modified_weibull", "hjorth", "additive_weibull"),
    "counts": ("geometric", "poisson", "negative_binomial", "constant"),
    "tabulated": ("tabulated",),
    "composed": ("residual", "earliest"),
    "populations": ("shifted", "mixture", "limited_failure"),
    "phase_type": ("phase_type",),
    "first_passage": ("first_passage",),
}
_MODULE_OF = {family: module for module, families in _FAMILIES_IN.items() for family in families}
_CLASS_NAME_OF = {family: family.title().replace("_", "") for family in _MODULE_OF}
_FAMILY_OF = {name: family for family, name in _CLASS_NAME_OF.items()}


def family_name(law: Distribution) -> str:
    """The law's field in the `Distribution` message."""
    return _FAMILY_OF[type(law).__name__]


@cache
def law_class(family: str) -> type[Distribution]:
    """The class of a family, imported on first use."""
    module = import_module(f"wearline_service.distributions.{_MODULE_OF[family]}")
    law: type[Distribution] = getattr(module, _CLASS_NAME_OF[family])
    return law


@cache
def parameter_names(family: str) -> tuple[str, ...]:
    """The arguments of the family's class, in order."""
    return tuple(signature(law_class(family)).parameters)
