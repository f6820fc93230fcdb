"""Decides batches of alerts under settings that are checked and prepared once."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.alerts.decide import DISMISS, DOWNTIME, decide, visits_in_time
from wearline_service.alerts.race import Timing, own_races
from wearline_service.alerts.repair import Kits, Repair
from wearline_service.alerts.what_if import WhatIf
from wearline_service.errors import InvalidInputError, RefusalError
from wearline_service.limits import LARGEST, SMALLEST
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.jit import kernel
from wearline_service.rpc.alerts.batches import REFUSED, Alerts, Decisions
from wearline_service.rpc.alerts.details import explanation, write_curves, write_latest_visits
from wearline_service.rpc.alerts.extrapolation import beyond_predictor
from wearline_service.rpc.alerts.repairs import write_outlook, write_uptime
from wearline_service.rpc.alerts.settings import AlertSettings, OwnAlert
from wearline_service.rpc.answers import add_warnings, item_error
from wearline_service.rpc.laws import is_simple, law_notices

QUICK_ALERTS = 64
_QUICK_LIVES = _QUICK_REPAIRS = 4
_CHUNK = 1024
_READY, _SCORED, _UNRATED, _FAULTY = range(4)


def is_quick(settings: v1.EvaluateAlertRequest, alerts: Sequence[v1.Alert]) -> bool:
    """Whether deciding `alerts` takes about a millisecond or less."""
    if len(alerts) > QUICK_ALERTS or settings.curve_points or settings.latest_visit:
        return False
    if len(alerts) > _QUICK_REPAIRS and (
        settings.HasField("repair") or any(alert.HasField("repair") for alert in alerts[:])
    ):
        return False
    timing = settings.timing
    if settings.HasField("model"):
        timing = v1.AlertTiming()
        for source in (settings.model.predictor.timing, settings.timing):
            timing.MergeFrom(source)
    lives = [alert.remaining_life for alert in alerts[:] if alert.HasField("remaining_life")]
    laws = (timing.remaining_life, timing.time_to_visit, *lives)
    return len(lives) <= _QUICK_LIVES and all(map(is_simple, laws))


def triage(settings: AlertSettings, alerts: Alerts) -> Decisions:
    """Decides each alert. One that has a fault gets an error, and the others their answers."""
    count = alerts.numbers.shape[1]
    if count * settings.curve_points > limits.ALERT_CURVE_CELLS:
        raise InvalidInputError(
            "curve_points",
            f"asks for {count * settings.curve_points:,} points over all alerts; the limit is "
            f"{limits.ALERT_CURVE_CELLS:,}. Ask for fewer, or send fewer alerts at once.",
        )
    probability, planned, unready = _rate(settings, alerts.numbers)
    singled_out = {*unready, *alerts.details} if settings.suffice else range(count)
    own, errors = _read_singly(settings, alerts, singled_out)
    endings = np.array(settings.endings, ndmin=3).repeat(count, 0)
    has_repairs, has_uptimes = settings.repair, settings.contract.uptime
    for row, alert in own.items():
        probability[row], planned[row] = alert.probability, alert.planned
        if alert.endings:
            endings[row] = alert.endings
        has_repairs, has_uptimes = has_repairs or alert.repair, has_uptimes or alert.contract.uptime
    race = _race(settings, own, planned)
    figures, best, _ = decide(probability, planned, race, endings, settings.by_downtime)

    details: dict[int, v1.AlertDecision] = defaultdict(v1.AlertDecision)
    for row, error in errors.items():
        best[row], details[row] = REFUSED, v1.AlertDecision(error=error)
    for row, alert in own.items():
        if alert.dismissal_reason:
            best[row], details[row].dismissal_reason = DISMISS, alert.dismissal_reason
    _add_own_warnings(details, settings, alerts, own, errors)
    life_ids = _life_model_ids(settings, own, errors, count)
    model_id = settings.provenance.model_id
    decisions = Decisions(alerts.ids, probability, figures, best, details, model_id, life_ids)
    if has_repairs:
        _add_repairs(decisions, settings, own, planned, race, endings)
    if has_uptimes:
        _add_uptimes(decisions, settings, own)
    if settings.explain:
        _explain(decisions, settings.by_downtime)
    if settings.curve_points or settings.latest_visit:
        _add_what_ifs(decisions, settings, own, planned, endings)
    return decisions


def _add_own_warnings(
    details: dict[int, v1.AlertDecision],
    settings: AlertSettings,
    alerts: Alerts,
    own: dict[int, OwnAlert],
    refused: Iterable[int],
) -> None:
    for row, alert in own.items():
        checkpoint()
        if (life := alert.remaining_life) and (notices := law_notices(life, "remaining_life")):
            add_warnings(details[row].warnings, notices)
        if alert.life_source.warnings:
            details[row].warnings.extend(alert.life_source.warnings)
    if settings.predictor.calibration is not None:
        for row, notice in beyond_predictor(settings, alerts.numbers[1], own, refused):
            add_warnings(details[row].warnings, [notice])


def _life_model_ids(
    settings: AlertSettings, own: dict[int, OwnAlert], refused: Iterable[int], count: int
) -> list[str]:
    shared = settings.provenance.shared_life.model_id
    if not (shared or own):
        return []
    ids = [shared] * count
    for row, alert in own.items():
        if alert.remaining_life:
            ids[row] = alert.life_source.model_id
    for row in refused:
        ids[row] = ""
    return ids if any(ids) else []


def _rate(settings: AlertSettings, numbers: Array) -> tuple[Array, Array, list[int]]:
    """Each probability and planned visit, and the alerts for which the columns give none."""
    probability, planned, state, unready = _screen(numbers)
    if not unready:
        return probability, planned, []
    predictor = settings.predictor
    if predictor.calibration is not None:
        scored = state == _SCORED
        probability[scored], state[scored] = predictor.calibration(numbers[1, scored]), _READY
    if predictor.alert_probability is not None:
        unrated = state == _UNRATED
        probability[unrated], state[unrated] = predictor.alert_probability, _READY
    return probability, planned, np.flatnonzero(state != _READY).tolist()


@kernel
def _screen(numbers: Array) -> tuple[Array, Array, Indices, int]:
    """The sound probabilities and planned visits, each alert's state, and how many are unready."""
    count = numbers.shape[1]
    probability, planned = np.zeros(count), np.full(count, math.inf)
    state = np.full(count, _FAULTY)
    for row in range(count):
        given, score, visit = numbers[0, row], numbers[1, row], numbers[2, row]
        if visit == 0 or SMALLEST <= visit <= LARGEST:
            planned[row] = visit
        elif not math.isnan(visit):
            continue
        if math.isnan(score) and 0 <= given <= 1:
            probability[row], state[row] = given, _READY
        elif math.isnan(given) and not abs(score) > LARGEST:
            state[row] = _UNRATED if math.isnan(score) else _SCORED
    return probability, planned, state, int(np.count_nonzero(state))


def _read_singly(
    settings: AlertSettings, alerts: Alerts, rows: Iterable[int]
) -> tuple[dict[int, OwnAlert], dict[int, v1.ItemError]]:
    own, errors = {}, {}
    for row in rows:
        checkpoint()
        try:
            own[row] = settings.read(alerts.numbers[:, row].tolist(), alerts.details.get(row))
        except RefusalError as error:
            errors[row] = item_error(f"alerts[{row}]", error)
    return own, errors


def _race(settings: AlertSettings, own: dict[int, OwnAlert], planned: Array) -> Array:
    race = np.zeros((3, planned.size))
    if settings.timing:
        for part in chunks(planned.size, _CHUNK):
            race[:, part] = settings.timing.race(planned[part])
    if lives := {row: alert.remaining_life for row, alert in own.items() if alert.remaining_life}:
        rows, laws = list(lives), list(lives.values())
        for part in chunks(len(rows), _CHUNK):
            race[:, rows[part]] = own_races(laws[part], settings.time_to_visit, planned[rows[part]])
    return race


def _sharing_endings(
    settings: AlertSettings, own: dict[int, OwnAlert], rows: list[int], endings: Array
) -> Iterator[tuple[list[int], Kits | None, Array]]:
    """Groups of `rows` that `decide` can take at once, with their kits and their endings."""
    plain, shared = [], []
    for row in rows:
        alert = own.get(row)
        if not (repair := alert.repair if alert else settings.repair):
            plain.append(row)
        elif alert and (alert.endings or repair is not settings.repair):
            checkpoint()
            kits = Kits(repair, alert.contract)
            yield [row], kits, kits.endings(endings[row, 0])[None]
        else:
            shared.append(row)
    for part in chunks(len(plain), _CHUNK):
        yield plain[part], None, endings[plain[part]]
    if shared and settings.repair:
        kits = Kits(settings.repair, settings.contract)
        for part in chunks(len(shared), _CHUNK):
            yield shared[part], kits, kits.endings(endings[shared[0], 0])[None]


def _check_kit_count(repairs: Iterable[Repair | None]) -> None:
    count = sum(2 ** len(repair.likely_parts) for repair in repairs if repair)
    way_out = "Name fewer likely_parts, or send fewer alerts at once."
    checks.at_most("alerts", count, limits.ALERT_PART_SETS, "sets of parts", way_out)


def _add_repairs(
    decisions: Decisions,
    settings: AlertSettings,
    own: dict[int, OwnAlert],
    planned: Array,
    race: Array,
    endings: Array,
) -> None:
    """Decides anew the alerts that may take a second visit, now over all their kits."""
    _, probability, figures, best, details, *_ = decisions
    answered = np.flatnonzero(best != REFUSED).tolist()
    _check_kit_count(own[row].repair if row in own else settings.repair for row in answered)
    for rows, kits, by_kit in _sharing_endings(settings, own, answered, endings):
        if kits is None:
            continue
        figures[rows], actions, chosen = decide(
            probability[rows], planned[rows], race.take(rows, 1), by_kit, settings.by_downtime
        )
        for row, action, kit in zip(rows, actions.tolist(), chosen.tolist(), strict=True):
            ruled_out = details[row].dismissal_reason
            best[row] = taken = DISMISS if ruled_out else action
            in_time = sum(visits_in_time(race, row, taken))
            write_outlook(
                kits.outlook(0 if ruled_out else kit, probability[row], in_time), details[row]
            )


def _add_uptimes(decisions: Decisions, settings: AlertSettings, own: dict[int, OwnAlert]) -> None:
    _, _, figures, best, details, *_ = decisions
    for row in np.flatnonzero(best != REFUSED).tolist():
        checkpoint()
        if terms := (own[row].contract if row in own else settings.contract).uptime:
            write_uptime(terms, figures[row, best[row], DOWNTIME], details[row])


def _explain(decisions: Decisions, by_downtime: bool) -> None:
    _, probability, figures, best, details, *_ = decisions
    for row in np.flatnonzero(best != REFUSED).tolist():
        checkpoint()
        details[row].explanation = explanation(
            probability[row], figures[row], best[row], details[row], by_downtime
        )


def _add_what_ifs(
    decisions: Decisions,
    settings: AlertSettings,
    own: dict[int, OwnAlert],
    planned: Array,
    endings: Array,
) -> None:
    sharing: dict[Timing, list[int]] = {}
    for row in np.flatnonzero(decisions.best != REFUSED).tolist():
        life = own[row].remaining_life if row in own else None
        if timing := Timing(life, settings.time_to_visit) if life else settings.timing:
            sharing.setdefault(timing, []).append(row)
    for timing, group in sharing.items():
        for rows, _, by_kit in _sharing_endings(settings, own, group, endings):
            what_if = WhatIf(
                timing, decisions.probability[rows], planned[rows], by_kit, settings.by_downtime
            )
            details = [decisions.details[row] for row in rows]
            if settings.curve_points:
                write_curves(what_if, settings.curve_points, details)
            if settings.latest_visit:
                write_latest_visits(what_if, details)
