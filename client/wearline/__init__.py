"""The Python client of Wearline. The API's messages are in `wearline.v1`.

with wearline.Client("127.0.0.1:50051") as client:
    fit = client.fit_lifetimes(age=ages, failed=failed)
    best = client.optimize_policy(fit, preventive_cost=200, corrective_cost=1500)
"""

from wearline import v1
from wearline.client import AsyncClient, Client
from wearline.errors import (
    DeadlineExceededError,
    FailedPreconditionError,
    InternalError,
    InvalidArgumentError,
    ResourceExhaustedError,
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
from wearline.version import __version__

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
    "UnavailableError",
    "UnitUpdate",
    "UnitUpdates",
    "WearlineError",
    "__version__",
    "v1",
    "wiener",
]
