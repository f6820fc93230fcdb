"""What holds for a batch of alerts, and what each alert puts in its place."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Final, Literal, NamedTuple

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.alerts.predictor import Predictor
from wearline_service.alerts.race import Timing
from wearline_service.alerts.repair import Repair
from wearline_service.alerts.terms import (
    DOWN_ALLOWED,
    DOWN_DISMISSED,
    AlertCosts,
    Contract,
    UptimeTerms,
    endings,
)
from wearline_service.distributions.base import Distribution
from wearline_service.errors import InvalidInputError, Within
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.rpc import fields
from wearline_service.rpc.alerts.provenance import UNKNOWN_SOURCE, LifeSource, Provenance
from wearline_service.rpc.alerts.repairs import completed_repair, given_repair
from wearline_service.rpc.kinds.predictor.model import read_predictor
from wearline_service.rpc.laws import law_notices, read_law

_NO_PREDICTOR, _NO_DETAILS = Predictor(), v1.Alert()
_COSTS: Final = ("corrective", "diagnosis", "proactive", "combined", "false_alarm")
_REASONS = frozenset(v1.DismissalReason.values()) - {0}
_NO_DOWNTIME = Notice(
    Concern.NOT_COMPUTED,
    "The objective is downtime, but the batch's contract has none, so cost decides for every "
    "alert with no contract of its own. Give the contract's times.",
)


class OwnAlert(NamedTuple):
    """An alert as read on its own. None stands for the batch's."""

    probability: float
    planned: float
    endings: tuple[float, ...] | None
    remaining_life: Distribution | None
    dismissal_reason: "v1.DismissalReason.ValueType | None"
    life_source: LifeSource
    score: float
    """NaN if the probability came from none."""
    readings: Array | None
    contract: Contract
    """Its own, or else the batch's."""
    repair: Repair | None
    """Likewise, so None means that one visit always does."""


class AlertSettings:
    """A request's checked settings. `details` are its alerts', or None if they are yet to come."""

    def __init__(
        self, request: v1.EvaluateAlertRequest, details: Iterable[v1.Alert] | None
    ) -> None:
        self.message = request
        self.notices: list[Notice] = []
        self.predictor, self._costs = _NO_PREDICTOR, {}
        if request.HasField("model"):
            self.predictor = read_predictor(request.model, "model")
            self._costs = _given_costs(request.model.predictor.costs, "model.predictor.costs")
        self.provenance = Provenance(request)
        life, visit = self._law(request, "remaining_life"), self._law(request, "time_to_visit")
        if life is None and (visit is None or _none_has_a_life(details)):
            raise _no_law("timing.remaining_life", "here, in the model or in each alert")
        if visit is None:
            raise _no_law("timing.time_to_visit", "here or in the model")
        self.time_to_visit = visit
        self.timing = None if life is None else Timing(life, visit)
        self._costs |= _given_costs(request.costs, "costs")
        self.contract = _read_contract(request.contract)
        self.endings = endings(_completed(self._costs), self.contract)
        self.repair: Repair | None = None
        self._repair: dict[str, Any] = {}
        self.suffice = self.timing is not None
        """Whether an alert can do without terms of its own."""
        if request.HasField("repair"):
            self._repair = given_repair(request.repair)
            if "second_visit_cost" in self._repair:
                self.repair = completed_repair(self._repair)
            else:
                self.suffice = False
        self.by_downtime = False
        if objective := request.objective:
            self.by_downtime = fields.word_of(request, "objective", objective) == "downtime"
        if self.by_downtime and not self._has_downtime():
            self.notices.append(_NO_DOWNTIME)
        self.explain, self.latest_visit = request.explain, request.latest_visit
        if points := request.curve_points:
            checks.between("curve_points", points, 2, limits.ALERT_CURVE_POINTS)
        self.curve_points = points

    def _has_downtime(self) -> bool:
        second_visit = self._repair.get("second_visit_downtime")
        return bool(second_visit or any(self.endings[DOWN_DISMISSED:DOWN_ALLOWED]))

    def _law(
        self, request: v1.EvaluateAlertRequest, name: Literal["remaining_life", "time_to_visit"]
    ) -> Distribution | None:
        timing, place = request.timing, f"timing.{name}"
        if not timing.HasField(name):
            timing, place = request.model.predictor.timing, f"model.predictor.{place}"
            if not timing.HasField(name):
                return None
        law = read_law(message := getattr(timing, name), place)
        if name == "remaining_life":
            self.provenance.share(message, place)
        self.notices += law_notices(law, place)
        return law

    def read(self, numbers: Sequence[float], details: v1.Alert | None) -> OwnAlert:
        """Checks one alert: its numbers, which are NaN if absent, with `details` merged in."""
        probability, score, planned = numbers
        alert, own, life, source = details or _NO_DETAILS, None, None, UNKNOWN_SOURCE
        probability, score, readings = self._credibility(probability, score, alert)
        if alert.HasField("planned_visit_in"):
            planned = checks.non_negative("planned_visit_in", alert.planned_visit_in)
        elif math.isnan(planned):
            planned = math.inf
        else:
            checks.non_negative("planned_visit_in", planned)
        contract, repair = self.contract, self.repair
        if (has_contract := alert.HasField("contract")) or alert.HasField("costs"):
            costs = _completed(self._costs | _given_costs(alert.costs, "costs"))
            contract = _read_contract(alert.contract) if has_contract else contract
            own = endings(costs, contract)
        if alert.HasField("repair"):
            repair = completed_repair(self._repair | given_repair(alert.repair))
        elif self._repair and not repair:
            repair = completed_repair(self._repair)
        if alert.HasField("remaining_life"):
            life = read_law(alert.remaining_life, "remaining_life")
            source = self.provenance.source(alert.remaining_life, "remaining_life")
        elif self.timing is None:
            raise _no_law("remaining_life", "here or in the batch's timing")
        reason = _dismissal_reason(alert)
        return OwnAlert(
            probability, planned, own, life, reason, source, score, readings, contract, repair
        )

    def _credibility(
        self, probability: float, score: float, alert: v1.Alert
    ) -> tuple[float, float, Array | None]:
        """The probability, with the score and the readings that gave it, if any did."""
        given, predictor = alert.WhichOneof("credibility"), self.predictor
        if given:
            probability, score = alert.probability, alert.score
        elif math.isnan(score):
            given = None if math.isnan(probability) else "probability"
        elif math.isnan(probability):
            given = "score"
        else:
            raise InvalidInputError("score", "cannot go with a probability. Make one of them NaN.")
        if given == "probability":
            return checks.probability("probability", probability), math.nan, None
        if given is None:
            if predictor.alert_probability is None:
                raise InvalidInputError(
                    "probability",
                    "is missing. Give it, a score or features, or a model with a confusion matrix.",
                )
            return predictor.alert_probability, math.nan, None
        if predictor.calibration is None or (given == "features" and not predictor.classifier):
            needed = "classifier" if given == "features" else "calibration"
            raise InvalidInputError(
                given, f"needs a model with a {needed}. Send one, or give a probability."
            )
        if predictor.classifier is None or given == "score":
            scores, readings = np.array([checks.finite("score", score)]), None
        else:
            values, wanted = alert.features.values, len(predictor.classifier.features)
            if len(values) != wanted:
                raise InvalidInputError(
                    "features.values",
                    f"has {len(values):,} values, but the classifier has {wanted:,} features. "
                    "Give one for each, in its order.",
                )
            readings = np.array([values[:]])
            checks.finite_column("features.values", readings[0])
            scores = predictor.classifier.score(readings)
        return float(predictor.calibration(scores)[0]), float(scores[0]), readings


def _no_law(field: str, where: str) -> InvalidInputError:
    return InvalidInputError(field, f"is missing. Give a distribution {where}.")


def _none_has_a_life(details: Iterable[v1.Alert] | None) -> bool:
    return details is not None and not any(each.HasField("remaining_life") for each in details)


def _given_costs(costs: v1.AlertCosts, place: str) -> dict[str, float]:
    given = {}
    for name in _COSTS:
        if (value := getattr(costs, name)) or costs.HasField(name):
            if not limits.SMALLEST <= value <= limits.LARGEST:
                checks.non_negative(f"{place}.{name}", value)
            given[name] = value
    return given


def _completed(given: dict[str, float]) -> AlertCosts:
    for name in ("corrective", "proactive"):
        if name not in given:
            raise InvalidInputError(f"costs.{name}", "is missing. Give it here or in the model.")
    return AlertCosts(
        given["corrective"],
        given.get("diagnosis", 0.0),
        given["proactive"],
        given.get("combined", given["proactive"]),
        given.get("false_alarm", 0.0),
    )


def _read_contract(contract: v1.Contract) -> Contract:
    uptime = contract.least_uptime, contract.uptime_period, contract.downtime_so_far
    with Within("contract"):
        return Contract(
            contract.response_time,
            contract.diagnosis_time,
            contract.repair_time,
            contract.outside_hours,
            contract.downtime_price,
            UptimeTerms(*uptime) if any(uptime) else None,
        )


def _dismissal_reason(alert: v1.Alert) -> "v1.DismissalReason.ValueType | None":
    reasons = alert.dismissal_reasons
    if not reasons:
        return None
    checks.at_most("dismissal_reasons", len(reasons), len(_REASONS), "reasons", "Give each once.")
    for index, reason in enumerate(reasons):
        if reason not in _REASONS:
            known = ", ".join(v1.DismissalReason.keys()[1:])
            raise InvalidInputError(
                f"dismissal_reasons[{index}]",
                f"is {reason}, which is no reason. Use one of: {known}.",
            )
    return reasons[0]
