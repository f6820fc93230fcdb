"""A model's identity and its own warnings, which follow it into every answer."""

import hashlib
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass
from typing import Protocol

from google.protobuf.internal.containers import RepeatedCompositeFieldContainer

from wearline import v1
from wearline.version import __version__
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.notices import Concern, Notice
from wearline_service.rpc.answers import add_warnings, code_of

LASTING = {
    code_of(concern): words
    for concern, words in {
        Concern.FEW_FAILURES: "rests on few failures",
        Concern.BOUND_ONLY: "holds only a bound on a parameter",
        Concern.EXTRAPOLATION: "reaches far beyond its data",
        Concern.MODEL_MISMATCH: "does not describe its data well",
        Concern.FAILED_VALIDATION: "did not hold on units that its fit never saw",
        Concern.POSSIBLE_LEAK: "may have learnt from a column that gives the outcome away",
    }.items()
}
"""The codes of a fit's warnings that stay with its model, and what each says of it."""


class Response(Protocol):
    model_id: str

    @property
    def warnings(self) -> "RepeatedCompositeFieldContainer[v1.Warning]": ...


def check_labels(message: v1.FitModelRequest | v1.Identity) -> None:
    for name, limit in limits.LABEL_CHARACTERS.items():
        checks.at_most(name, len(getattr(message, name)), limit, "characters", "Shorten it.")


def content_id(model: v1.Model) -> str:
    kind = model.WhichOneof("kind") or ""
    digest = hashlib.sha256(f"{kind}\n{_plain(model.identity.time_unit)}\n".encode())
    if kind:
        parameters = getattr(model, kind)
        if kind == "predictor" and parameters.HasField("scores"):  # Alerts are sent without them.
            parameters = copy(parameters)
            parameters.ClearField("scores")
        digest.update(parameters.SerializeToString(deterministic=True))
    return digest.hexdigest()[:16]


def sign(
    request: v1.FitModelRequest,
    response: v1.FitModelResponse | v1.GroupModel,
    rows: int,
    units: float,
) -> None:
    """Gives a fitted model its identity, and those of the fit's warnings that last."""
    model, identity = response.model, response.model.identity
    identity.release, identity.rows, identity.units = __version__, rows, units
    identity.label, identity.time_unit = request.label, request.time_unit
    identity.currency, identity.id = request.currency, content_id(model)
    lasting = [warning for warning in response.warnings[:] if warning.code in LASTING]
    if len(lasting) > limits.MODEL_WARNINGS:  # Many of one code must not crowd out another.
        codes = [warning.code for warning in lasting]
        order = sorted(range(len(codes)), key=lambda at: codes.index(codes[at]) < at)
        lasting = [lasting[at] for at in order]
    for warning in lasting[: limits.MODEL_WARNINGS]:
        model.warnings.add(code=warning.code, message=warning.message[: limits.WARNING_CHARACTERS])


def _plain(unit: str) -> str:
    """`Hours` and `hour` are one unit."""
    unit = unit.strip().casefold()
    return unit.removesuffix("s") if len(unit) > 3 else unit


def check_same_unit(field: str, stated: str, own: str, whose: str = "the model's") -> None:
    """Passes if either is unknown."""
    if stated and own and _plain(stated) != _plain(own):
        raise InvalidInputError(
            field,
            f"is {stated[:40]!r}, but {whose} is {own[:40]!r}. Convert the figures, or refit.",
        )


@dataclass(frozen=True)
class Trust:
    """Of the model in one request. Its `id` is empty if it has no identity."""

    model: v1.Model
    id: str

    @classmethod
    def of(cls, model: v1.Model, place: str) -> "Trust":
        if model.warnings:
            way_out = "Send the model as FitModel returned it."
            checks.at_most(
                f"{place}.warnings", len(model.warnings), limits.MODEL_WARNINGS, "entries", way_out
            )
        if not model.HasField("identity"):
            return cls(model, "")
        with Within(f"{place}.identity"):
            check_labels(model.identity)
        return cls(model, content_id(model))

    @classmethod
    def of_problem(cls, problem: v1.Problem) -> "Trust":
        """Refuses a problem in other units than its model's."""
        trust = cls.of(problem.model, "problem.model")
        if trust.id:
            identity = problem.model.identity
            check_same_unit("problem.time_unit", problem.time_unit, identity.time_unit)
            check_same_unit("problem.currency", problem.currency, identity.currency)
        return trust

    def mark(self, made: v1.Policy | v1.Condition | v1.ConditionColumns) -> None:
        if self.id:
            made.model_id, made.time_unit = self.id, self.model.identity.time_unit

    def check(
        self, given: v1.Policy | v1.Condition | v1.ConditionColumns, place: str
    ) -> list[Notice]:
        """Refuses another time unit. Another model only warns, as it may be just a refit."""
        check_same_unit(f"{place}.time_unit", given.time_unit, self.model.identity.time_unit)
        if not given.model_id or given.model_id == (own := self.id or content_id(self.model)):
            return []
        message = (
            f"The {place} was made with model {given.model_id[:16]!r}, and this is {own!r}. "
            "Make it anew with this model, unless the two are alike."
        )
        return [Notice(Concern.DIFFERENT_MODEL, message)]

    def origin(self) -> v1.Origin | None:
        codes = dict.fromkeys(warning.code for warning in self.model.warnings[:])
        if not (self.id or codes):
            return None
        return v1.Origin(
            model_id=self.id, time_unit=self.model.identity.time_unit, warning_codes=codes
        )

    def sign(self, response: Response, notices: Iterable[Notice] = ()) -> None:
        """Adds the id, the `notices`, and the model's own warnings."""
        if self.id:
            response.model_id = self.id
        add_warnings(response.warnings, notices)
        for warning in self.model.warnings[:]:
            message = f"From the fit: {warning.message[: limits.WARNING_CHARACTERS]}"
            response.warnings.add(code=warning.code, message=message)


def origin_warnings(origin: v1.Origin) -> Iterator[v1.Warning]:
    """For an answer that uses a remaining life."""
    for code in dict.fromkeys(origin.warning_codes[: limits.MODEL_WARNINGS]):
        words = LASTING.get(code, "came with a warning")
        yield v1.Warning(code=code, message=f"The model behind the remaining life {words}.")
