"""The keywords that every fit takes, added to each kind's own: its identity and its validation."""

import functools
import inspect
from collections.abc import Callable, Coroutine, Mapping
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Protocol,
    TypeAlias,
    TypedDict,
    TypeVar,
    overload,
)

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearline import arguments, columns, v1
from wearline.derived import Derived
from wearline.errors import invalid
from wearline.keywords import Keyword, keywords
from wearline.methods import Arguments, Awaiting, Blocking, Method, Request, Result

Returned = TypeVar("Returned", covariant=True)


class ValidationOptions(TypedDict, total=False):
    """The keys of a fit's `validate`. With costs, each fold's best policy is tried too."""

    folds: Annotated[int | None, "The number of parts to split the units into. Default 5."]
    preventive_cost: Annotated[
        float | None, "The cost of a planned replacement, to try each fold's best policy too."
    ]
    corrective_cost: Annotated[float | None, "The whole cost of a failure, likewise."]
    inspection_cost: Annotated[float | None, "The cost of one inspection, for those policies."]
    overhaul_cost: Annotated[float | None, "The cost of overhauling a repaired machine, likewise."]
    inspection_interval: Annotated[
        float | None, "The time between inspections, for those policies."
    ]
    start_date: Annotated[
        ArrayLike | None,
        "For each row, the date on which its unit was new. Later units are then tried on a fit "
        "to earlier ones.",
    ]


Validate: TypeAlias = bool | ValidationOptions | v1.ValidationOptions | None

_VALIDATE = Keyword(
    "validate",
    Validate,
    "Also try the model on units that its fit never saw: True, or a dict with any of\n        "
    + ", ".join(each.name for each in keywords(ValidationOptions))
    + ".",
)
_IDENTITY = (
    Keyword("label", str | None, "Your name for the model, which it keeps."),
    Keyword("time_unit", str | None, 'The unit of the ages, as in "hours". Calls must match it.'),
    Keyword("currency", str | None, 'The currency of its costs, as in "EUR". Calls must match it.'),
)


class FitCall(Protocol[Arguments, Returned]):
    """No type can add keywords to `Arguments`, so a call with one checks only that one."""

    @overload
    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned: ...
    @overload
    def __call__(self, *, validate: Validate, **others: Any) -> Returned: ...
    @overload
    def __call__(self, *, label: str | None, **others: Any) -> Returned: ...
    @overload
    def __call__(self, *, time_unit: str | None, **others: Any) -> Returned: ...
    @overload
    def __call__(self, *, currency: str | None, **others: Any) -> Returned: ...


class FitMethod(Method[Arguments, Result]):
    """A kind's fit, with the shared keywords. Only a kind that `has_units` takes `validate`."""

    def __init__(
        self, build: Callable[Arguments, Request], result: type[Result], *, has_units: bool = True
    ) -> None:
        super().__init__(_extended(build, (_VALIDATE,) * has_units + _IDENTITY), result)

    if TYPE_CHECKING:

        @overload
        def __get__(self, client: None, owner: type) -> Callable[..., Any]: ...
        @overload
        def __get__(self, client: Blocking, owner: type) -> FitCall[Arguments, Result]: ...
        @overload
        def __get__(
            self, client: Awaiting, owner: type
        ) -> FitCall[Arguments, Coroutine[Any, Any, Result]]: ...
        def __get__(self, client: object, owner: type) -> Any: ...


def _extended(build: Callable[..., Any], shared: tuple[Keyword, ...]) -> Callable[..., Any]:
    signature = inspect.signature(build)
    # An alert history has a column named `label`, so there the model's is `model_label`.
    shared = tuple(
        each._replace(name=f"model_{each.name}") if each.name in signature.parameters else each
        for each in shared
    )

    @functools.wraps(build)
    def fit(*args: Any, **own: Any) -> Any:
        given = {each.name: own.pop(each.name) for each in shared if each.name in own}
        built = build(*args, **own)
        request = built.message if isinstance(built, Derived) else built
        if (validate := given.pop("validate", None)) is not None and validate is not False:
            _write_validation(validate, request.validation)
            if isinstance(built, Derived) and request.validation.start_date:
                _follow_units(own["unit"], request)
        for name, text in given.items():
            setattr(request, name.removeprefix("model_"), arguments.text(name, text))
        return built

    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for name, hint, _ in shared
    ]
    lines = [f"    {each.name}: {each.description}" for each in shared]
    fit.__doc__ = "\n".join([inspect.getdoc(build) or "", *lines])
    parameters = [*signature.parameters.values(), *added]
    fit.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return fit


def _write_validation(validate: object, options: v1.ValidationOptions) -> None:
    options.SetInParent()
    if isinstance(validate, v1.ValidationOptions):
        options.MergeFrom(validate)
    elif isinstance(validate, Mapping):
        for name, value in validate.items():
            _write_option(name, value, options)
    elif validate is not True:
        raise invalid("validate", f'got {validate!r:.40}. Give True, or a dict: {{"folds": 10}}.')


def _write_option(name: str, value: Any, options: v1.ValidationOptions) -> None:
    place, known = f"validate[{name!r:.40}]", ValidationOptions.__annotations__
    if name not in known:
        raise invalid(place, f"is not known. Use one of: {', '.join(known)}.")
    if value is None:
        return
    if name == "start_date":
        columns.fill(options, start_date=_dates(place, value))
    elif name == "folds":
        options.folds = arguments.count(place, value) or 0
    else:
        figure = columns.numbers(place, [value])[0]
        setattr(
            options.costs if name.endswith("_cost") else options, name.removesuffix("_cost"), figure
        )


def _dates(name: str, column: ArrayLike) -> NDArray[np.float64]:
    """Dates, ISO text or numbers, on one rising scale."""
    cells = np.asarray(column)
    if cells.dtype.kind in "iuf":
        return columns.numbers(name, cells)
    try:
        # NumPy has no time zones, and an hour or so does not matter to an order.
        plain = [
            each.replace(tzinfo=None) if getattr(each, "tzinfo", None) else each
            for each in (cells if cells.dtype.kind == "O" else ())
        ]
        dates = np.array(plain or cells, "datetime64[s]")
    except (TypeError, ValueError):
        raise invalid(name, "cannot be read. Give dates, text as 2024-03-01, or numbers.") from None
    if (gaps := np.flatnonzero(np.isnat(dates))).size:
        raise invalid(f"{name}[{gaps[0]}]", "is empty. Give the date on which the unit was new.")
    return columns.numbers(name, dates.astype(np.int64))


def _follow_units(unit: ArrayLike, request: v1.FitModelRequest) -> None:
    """Moves the start dates from the caller's rows to the rows that were made of them."""
    name, options = "validate['start_date']", request.validation
    units, dates = columns.unit_numbers("unit", unit), np.array(options.start_date)
    columns.require_equal_lengths(unit=units, **{name: dates})
    ids, first, owner = np.unique(units, return_index=True, return_inverse=True)
    if (odd := np.flatnonzero(dates[first][owner] != dates)).size:
        problem = "differs from another of the same unit. Give the date on which it was new."
        raise invalid(f"{name}[{odd[0]}]", problem)
    sent = getattr(request, request.WhichOneof("data") or "").unit
    options.start_date[:] = dates[first][ids.searchsorted(np.asarray(sent))].tolist()
