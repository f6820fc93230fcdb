"""The Python client of Wearline. The API's messages are in `wearline.v1`.

with wearline.Client("127.0.0.1:50051") as client:
    fit = client.fit_lifetimes(age=ages, failed=failed)
    best = client.optimize_policy(fit, preventive_cost=200, corrective_cost=1500)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from wearline.version import __version__

if TYPE_CHECKING:
    from wearline import v1
    from wearline.client import AsyncClient, Client
    from wearline.errors import (
        DeadlineExceededError,
        FailedPreconditionError,
        InternalError,
        InvalidArgumentError,
        ResourceExhaustedError,
        UnauthenticatedError,
        UnavailableError,
        WearlineError,
    )
    from wearline.models import wiener
    from wearline.results import (
        ActionValue,
        AlertDecision,
        AlertDecisions,
        Baseline,
        CostCurve,
        Estimate,
        Fit,
        Notice,
        Optimum,
        RemainingLife,
        UnitUpdate,
        UnitUpdates,
    )

__all__ = [
    "ActionValue",
    "AlertDecision",
    "AlertDecisions",
    "AsyncClient",
    "Baseline",
    "Client",
    "CostCurve",
    "DeadlineExceededError",
    "Estimate",
    "FailedPreconditionError",
    "Fit",
    "InternalError",
    "InvalidArgumentError",
    "Notice",
    "Optimum",
    "RemainingLife",
    "ResourceExhaustedError",
    "UnauthenticatedError",
    "UnavailableError",
    "UnitUpdate",
    "UnitUpdates",
    "WearlineError",
    "__version__",
    "v1",
    "wiener",
]

if not TYPE_CHECKING:
    # Loaded on first use, so that the server's supervisor and `--help` need no gRPC or NumPy.
    def __getattr__(name):
        if name in ("v1", "requests"):
            return import_module(f"wearline.{name}")
        for module in ("errors", "results", "models", "client") if name in __all__ else ():
            if found := getattr(import_module(f"wearline.{module}"), name, None):
                globals()[name] = found
                return found
        raise AttributeError(f"module 'wearline' has no attribute {name!r}")

    def __dir__():
        return __all__
