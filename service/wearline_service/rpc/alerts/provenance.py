"""The models behind a batch of alerts: their ids, their units and their warnings."""

from typing import NamedTuple

from wearline import v1
from wearline_service import checks, limits
from wearline_service.rpc.alerts.batches import Response
from wearline_service.rpc.trust import Trust, check_same_unit, origin_warnings

_ID_CHARACTERS = 16


class LifeSource(NamedTuple):
    """The model behind a remaining life."""

    model_id: str = ""
    warnings: tuple[v1.Warning, ...] = ()


UNKNOWN_SOURCE = LifeSource()


class Provenance:
    """Refuses a request, a predictor and remaining lives that disagree on a unit."""

    def __init__(self, request: v1.EvaluateAlertRequest) -> None:
        self._trust = Trust.of(request.model, "model") if request.HasField("model") else None
        self.model_id = self._trust.id if self._trust else ""
        self._time_unit, self._whose = request.time_unit, "the request's"
        if self._time_unit or request.currency:
            for name in ("time_unit", "currency"):
                stated, limit = getattr(request, name), limits.LABEL_CHARACTERS[name]
                checks.at_most(name, len(stated), limit, "characters", "Shorten it.")
                check_same_unit(name, stated, getattr(request.model.identity, name))
        if self.model_id and not self._time_unit:
            self._time_unit, self._whose = request.model.identity.time_unit, "the predictor's"
        self.shared_life = UNKNOWN_SOURCE
        self._latest = v1.Origin(), UNKNOWN_SOURCE

    def share(self, life: v1.Distribution, place: str) -> None:
        """Takes `life` as that of every alert with none of its own."""
        self.shared_life = self.source(life, place)
        if self.shared_life is not UNKNOWN_SOURCE and not self._time_unit:
            self._time_unit, self._whose = life.origin.time_unit, "the shared remaining life's"

    def source(self, life: v1.Distribution, place: str) -> LifeSource:
        """Where `life` came from."""
        if not life.HasField("origin"):
            return UNKNOWN_SOURCE
        origin = life.origin
        if origin != self._latest[0]:  # A batch's lives mostly come from one model.
            field = f"{place}.origin.time_unit"
            check_same_unit(field, origin.time_unit, self._time_unit, self._whose)
            warnings = tuple(origin_warnings(origin))
            self._latest = origin, LifeSource(origin.model_id[:_ID_CHARACTERS], warnings)
        return self._latest[1]

    def sign(self, response: Response, shared_life_used: bool) -> None:
        """Adds the predictor's id and warnings, and those of the shared life."""
        if self._trust:
            self._trust.sign(response)
        if shared_life_used and self.shared_life.warnings:
            response.warnings.extend(self.shared_life.warnings)
