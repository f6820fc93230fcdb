"""Writing the parts that all responses share. A figure that is not finite is left absent."""

import math
from collections.abc import Iterable

from google.protobuf.internal.containers import RepeatedCompositeFieldContainer

from wearline import v1
from wearline_service.errors import RefusalError
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.estimates import Estimate
from wearline_service.numerics.significance import Significance


def if_finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def code_of(concern: Concern) -> "v1.WarningCode.ValueType":
    return v1.WarningCode.Value(f"WARNING_CODE_{concern.name}")


def add_warnings(
    warnings: "RepeatedCompositeFieldContainer[v1.Warning]", notices: Iterable[Notice]
) -> None:
    for notice in notices:
        warnings.add(code=code_of(notice.concern), message=notice.message)


def estimate_message(estimate: Estimate) -> v1.Estimate:
    return v1.Estimate(
        name=estimate.name,
        value=estimate.value,
        standard_error=if_finite(estimate.standard_error),
        lower=if_finite(estimate.lower),
        upper=if_finite(estimate.upper),
    )


def item_error(place: str, error: RefusalError) -> v1.ItemError:
    field = f"{place}.{error.field}" if error.field else place
    return v1.ItemError(field=field, message=f"{field}: {error.problem}")


def interval_message(ends: tuple[float, float] | None) -> v1.Interval | None:
    return None if ends is None else v1.Interval(lower=ends[0], upper=if_finite(ends[1]))


def significance_message(test: Significance) -> v1.HypothesisTest:
    return v1.HypothesisTest(**vars(test))
