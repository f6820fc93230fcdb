"""Answers alerts under settings that are checked and prepared once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearline import v1
from wearline_service import limits
from wearline_service.alerts.decide import DISMISS, decide
from wearline_service.alerts.race import Timing
from wearline_service.alerts.what_if import WhatIf
from wearline_service.errors import InvalidInputError, RefusalError
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.rpc.alerts.details import explanation, write_curves, write_latest_visits
from wearline_service.rpc.alerts.settings import AlertSettings, OwnAlert
from wearline_service.rpc.alerts.wire import (
    READY,
    REFUSED,
    SCORED,
    UNRATED,
    scan_alerts,
    write_decisions,
)
from wearline_service.rpc.answers import add_warnings, item_error
from wearline_service.rpc.laws import is_simple, law_notices
from wearline_service.rpc.wire import Bytes, wire_bytes

Request = v1.EvaluateAlertRequest | v1.StreamAlertsRequest
Response = v1.EvaluateAlertResponse | v1.StreamAlertsResponse

_QUICK_ALERTS = 64
_QUICK_LIVES = 4
_CHUNK = 1024


class _Rows(NamedTuple):
    """Neighbouring alerts of a request, from the one at `first`."""

    first: int
    probability: Array
    planned: Array
    ids: Indices


def has_quick_settings(settings: v1.EvaluateAlertRequest) -> bool:
    timing = settings.timing
    if settings.HasField("model"):
        timing = v1.AlertTiming()
        for source in (settings.model.predictor.timing, settings.timing):
            timing.MergeFrom(source)
    simple = is_simple(timing.remaining_life) and is_simple(timing.time_to_visit)
    return simple and not settings.curve_points and not settings.latest_visit


def are_quick(alerts: Sequence[v1.Alert]) -> bool:
    if len(alerts) > _QUICK_ALERTS:
        return False
    lives = [alert.remaining_life for alert in alerts[:] if alert.HasField("remaining_life")]
    return len(lives) <= _QUICK_LIVES and all(map(is_simple, lives))


class AlertDesk:
    def __init__(self, settings: v1.EvaluateAlertRequest) -> None:
        self._message = settings
        self._settings = AlertSettings(settings)
        self._endings = np.array((self._settings.endings,))
        self.notices = self._settings.notices

    def is_quick(self, count: int, alerts: Sequence[v1.Alert] = ()) -> bool:
        """Whether `count` alerts take about a millisecond. Give them, so that own laws count."""
        return count <= _QUICK_ALERTS and has_quick_settings(self._message) and are_quick(alerts)

    def answer(self, request: Request, response: Response) -> None:
        """Appends a decision for each alert."""
        count, settings = len(request.alerts), self._settings
        if count * settings.curve_points > limits.ALERT_CURVE_CELLS:
            raise InvalidInputError(
                "curve_points",
                f"asks for {count * settings.curve_points:,} points over all alerts; the limit is "
                f"{limits.ALERT_CURVE_CELLS:,}. Ask for fewer, or send fewer alerts at once.",
            )
        if not count:
            return
        data = wire_bytes(request)
        probability, planned, left, ids, unready = scan_alerts(
            data, request.ALERTS_FIELD_NUMBER, count
        )
        if unready:
            self._rate(probability, left)
        elif settings.timing and count <= _CHUNK and not settings.wants_details:
            # The usual call, with as little Python as it can have.
            race = settings.timing.race(planned)
            figures, best = decide(probability, planned, race, self._endings, settings.by_downtime)
            response.MergeFromString(
                write_decisions(data, ids, probability, figures, best).tobytes()
            )
            return
        for part in chunks(count, _CHUNK):
            rows = _Rows(part.start, probability[part], planned[part], ids[part])
            singled_out = []
            if settings.timing is None:
                singled_out = list(range(rows.planned.size))
            elif unready:
                singled_out = left[part].nonzero()[0].tolist()
            self._answer_rows(request, data, rows, singled_out, response)

    def _rate(self, credibility: Array, left: Indices) -> None:
        """Finds the probabilities that the predictor can give for whole columns."""
        predictor = self._settings.predictor
        if predictor.calibration is not None:
            scored = left == SCORED
            credibility[scored], left[scored] = predictor.calibration(credibility[scored]), READY
        if predictor.alert_probability is not None:
            unrated = left == UNRATED
            credibility[unrated], left[unrated] = predictor.alert_probability, READY

    def _answer_rows(
        self, request: Request, data: Bytes, rows: _Rows, singled_out: list[int], response: Response
    ) -> None:
        settings, (first, probability, planned, ids) = self._settings, rows
        own, errors = self._read_singly(request, rows, singled_out)
        endings = self._endings.repeat(planned.size, 0) if own else self._endings
        race = settings.timing.race(planned) if settings.timing else np.zeros((3, planned.size))
        for row, alert in own.items():
            if alert.endings:
                endings[row] = alert.endings
            if alert.timing:
                checkpoint()
                race[:, row : row + 1] = alert.timing.race(planned[row : row + 1])
        figures, best = decide(probability, planned, race, endings, settings.by_downtime)
        for row, alert in own.items():
            if alert.dismissal_reason:
                best[row] = DISMISS
        for row in errors:
            best[row] = REFUSED
        response.MergeFromString(write_decisions(data, ids, probability, figures, best).tobytes())

        if not singled_out and not settings.wants_details:
            return
        decisions = response.decisions[-planned.size :]
        _annotate(decisions, first, own, errors)
        if settings.wants_details:
            self._add_details(rows, endings, own, decisions)

    def _read_singly(
        self, request: Request, rows: _Rows, singled_out: list[int]
    ) -> tuple[dict[int, OwnAlert], dict[int, RefusalError]]:
        own, errors = {}, {}
        for row in singled_out:
            checkpoint()
            try:
                own[row] = alert = self._settings.read(request.alerts[rows.first + row])
            except RefusalError as error:
                errors[row] = error
            else:
                rows.probability[row], rows.planned[row] = alert.probability, alert.planned
        return own, errors

    def _add_details(
        self,
        rows: _Rows,
        endings: Array,
        own: dict[int, OwnAlert],
        decisions: Sequence[v1.AlertDecision],
    ) -> None:
        settings = self._settings
        sharing: dict[Timing, list[int]] = {}
        for row, decision in enumerate(decisions):
            timing = (own[row].timing if row in own else None) or settings.timing
            if decision.action and timing:
                sharing.setdefault(timing, []).append(row)
                if settings.explain:
                    decision.explanation = explanation(decision, settings.by_downtime)
        if not settings.curve_points and not settings.latest_visit:
            return
        endings = endings if own else endings.repeat(len(decisions), 0)
        for timing, group in sharing.items():
            probability, planned = rows.probability[group], rows.planned[group]
            what_if = WhatIf(timing, probability, planned, endings[group], settings.by_downtime)
            answers = [decisions[row] for row in group]
            if settings.curve_points:
                write_curves(what_if, settings.curve_points, answers)
            if settings.latest_visit:
                write_latest_visits(what_if, answers)


def _annotate(
    decisions: Sequence[v1.AlertDecision],
    first: int,
    own: dict[int, OwnAlert],
    errors: dict[int, RefusalError],
) -> None:
    for row, error in errors.items():
        decisions[row].error.CopyFrom(item_error(f"alerts[{first + row}]", error))
    for row, alert in own.items():
        if alert.dismissal_reason:
            decisions[row].dismissal_reason = alert.dismissal_reason
        if alert.timing and (notices := law_notices(alert.timing.remaining_life, "remaining_life")):
            add_warnings(decisions[row].warnings, notices)
