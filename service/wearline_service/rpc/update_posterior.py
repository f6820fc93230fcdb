"""The UpdatePosterior handler. It answers in columns, which become rows if rows were sent."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from wearline import unit_columns, v1
from wearline_service import checks, limits
from wearline_service.distributions.lives import Lives
from wearline_service.errors import InvalidInputError
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Indices
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.rpc import fields, kinds
from wearline_service.rpc.answers import add_warnings, estimate_message, item_error
from wearline_service.rpc.laws import write_law
from wearline_service.rpc.trust import Trust, check_same_unit
from wearline_service.rpc.units import Batch, Tracked, check_columns, count_units, new_units

_DEFAULT_QUANTILES = [0.05, 0.5, 0.95]
_KEEP, _REPLACE = v1.UnitAction.UNIT_ACTION_KEEP, v1.UnitAction.UNIT_ACTION_REPLACE
_OVERHAUL = v1.UnitAction.UNIT_ACTION_OVERHAUL
_WORDS = {_KEEP: "keep", _REPLACE: "replace", _OVERHAUL: "overhaul"}
_QUICK_UNITS, _QUICK_QUANTILES = 16, 9
_NOTICEABLE_SURVIVAL = 0.01
_LAW_FIELDS = [field.name for field in v1.FirstPassageColumns.DESCRIPTOR.fields]
_DETAILS_AT_ONCE = 256


def handle(request: v1.UpdatePosteriorRequest) -> v1.UpdatePosteriorResponse:
    size, probabilities = count_units(request), _read_quantiles(request)
    horizon = _read_horizon(request)
    policy = request.policy if request.HasField("policy") else None
    tracker = (
        kinds.of_model(request.model, "model").unit_kind("model").tracker(request.model, policy)
    )
    if request.HasField("confidence") and not tracker.learns:
        raise InvalidInputError(
            "confidence", "does not apply to a model that learns no parameters. Leave it out."
        )
    checks.at_most("units", size, tracker.most_units, "units", "Split them over several calls.")
    trust = Trust.of(request.model, "model")
    check_same_unit("time_unit", request.time_unit, request.model.identity.time_unit)
    notices = [] if policy is None else trust.check(policy, "policy")
    response, units = v1.UpdatePosteriorResponse(), request.units[:]
    if units:
        batch, columns = Batch.of_rows(units), v1.UnitUpdateColumns(id=[unit.id for unit in units])
    else:
        check_columns(request.columns, "age", "reading_counts")
        batch, columns = Batch.of_columns(request.columns), response.columns
        columns.id.MergeFrom(request.columns.id)
    answer = _Answer(Tracked(tracker, trust, batch), columns)
    answer.write_lives(probabilities, horizon or tracker.risk_horizon)
    if policy is not None:
        answer.write_decisions()
    if request.HasField("confidence"):
        answer.write_parameters(fields.confidence(request))
    answer.finish()
    trust.sign(response, notices)
    if units:
        # Freeing a large batch takes as long as a step of the work, so it is done by itself.
        checkpoint()
        del answer, batch, units
        unit_columns.add_update_rows(columns, response, checkpoint)
    return response


class _Answer:
    def __init__(self, tracked: Tracked, columns: v1.UnitUpdateColumns) -> None:
        self._tracked, self._columns = tracked, columns
        self._details = defaultdict[int, v1.UnitUpdate](v1.UnitUpdate)
        self._bytes = 0

    def write_lives(self, probabilities: Sequence[float], horizon: float | None) -> None:
        tracked, columns = self._tracked, self._columns
        hazards = np.array([-math.log1p(-probability) for probability in (0.5, *probabilities)])
        size = len(tracked.states)
        table, laws = np.full((size, hazards.size + 3), -1.0), None
        for rows, outlook in tracked.outlooks():
            lives, own = outlook.lives, slice(None) if rows.size == size else rows
            table[own, :-1] = lives.summary(hazards, horizon or 0.0)
            if outlook.hazard is not None:
                table[own, -1] = outlook.hazard
            if lives.first_passages is not None:
                laws = np.zeros((size, len(_LAW_FIELDS))) if laws is None else laws
                laws[own] = lives.first_passages
            self._write_laws(rows, lives)
        # Rounding can swamp the risk of a unit that is absurdly far past its life.
        table[~np.isfinite(table)] = -1.0
        never_fails, hazard = table[:, -3], table[:, -1]
        figures = {"median": table[:, 0], "never_fails_probability": never_fails}
        figures["quantile_time"] = table[:, 1:-3].ravel()
        if horizon:
            figures["risk"] = table[:, -2]
        if hazard[hazard.argmax()] >= 0:
            figures["hazard"] = hazard
        fields.write_columns(columns, figures)
        columns.quantile_probability.extend(probabilities)
        if laws is not None:
            named = {name: laws[:, at] for at, name in enumerate(_LAW_FIELDS)}
            fields.write_columns(columns.first_passage, named)
        for row in (never_fails > _NOTICEABLE_SURVIVAL).nonzero()[0].tolist():
            checkpoint()
            text = f"With probability {never_fails[row]:.1%} the unit never fails."
            tracked.note(row, Notice(Concern.MAY_NEVER_FAIL, text))

    def _write_laws(self, rows: Indices, lives: Lives) -> None:
        times, survival = (table.tolist() for table in lives.tables) if lives.tables else ([], [])
        for at, law in enumerate(times) if times else lives.other_laws():
            row = rows.item(at)
            checkpoint()
            message = self._details[row].remaining_life.distribution
            if isinstance(law, list):  # Making each law first would take longer than predicting it.
                message.tabulated.CopyFrom(v1.Tabulated(age=law, survival=survival))
            else:
                write_law(law, message)
            # Each answer holds a whole law, so a small request can ask for gigabytes.
            self._bytes += message.ByteSize()
            if row and self._bytes > limits.MESSAGE_BYTES:
                raise InvalidInputError(
                    "units",
                    f"would have answers of over {limits.MESSAGE_BYTES:,} bytes, which is the "
                    f"limit. Send fewer than {row:,} at once.",
                )

    def write_decisions(self) -> None:
        tracked, rows = self._tracked, self._tracked.working()
        due_in, to_overhaul = np.zeros(len(tracked.states)), list[int]()
        if rows.size:
            working = tracked.states.only(rows)
            due_in[rows] = np.maximum(tracked.tracker.due_age(working) - working.age, 0.0)
            if (inspection := tracked.tracker.inspection_age(working)) is not None:
                inspect_in = np.full(due_in.size, -1.0)
                inspect_in[rows] = np.where(
                    due_in[rows] > 0, np.maximum(inspection - working.age, 0), -1
                )
                self._columns.inspect_in.extend(inspect_in.tolist())
            if (overhaul := tracked.tracker.overhaul_age(working)) is not None:
                overhaul_in, comes = np.full(due_in.size, -1.0), np.isfinite(overhaul)
                overhaul_in[rows] = np.where(
                    comes & (due_in[rows] > 0), np.maximum(overhaul - working.age, 0), -1
                )
                self._columns.overhaul_in.extend(overhaul_in.tolist())
                to_overhaul = np.flatnonzero(overhaul_in == 0).tolist()
        waits = due_in.tolist()
        actions = [_KEEP if wait > 0 else _REPLACE for wait in waits]
        for row in to_overhaul:
            actions[row] = _OVERHAUL
        for row in tracked.errors:
            actions[row], waits[row] = v1.UnitAction.UNIT_ACTION_UNSPECIFIED, math.inf
        self._columns.action.extend(actions)
        self._columns.due_in.extend([wait if wait < math.inf else -1.0 for wait in waits])

    def write_parameters(self, confidence: float) -> None:
        (rows,) = self._tracked.valid().nonzero()
        learnt = self._tracked.tracker.parameters(self._tracked.states.only(rows), confidence)
        for row, estimates in zip(rows.tolist(), learnt, strict=True):
            checkpoint()
            self._details[row].parameters.extend(map(estimate_message, estimates))

    def finish(self) -> None:
        """Writes the conditions, and what the columns do not hold."""
        tracked, details, tracker = self._tracked, self._details, self._tracked.tracker
        for row, notices in tracked.notices.items():
            checkpoint()
            add_warnings(details[row].warnings, notices.values())
        for row, error in tracked.errors.items():
            checkpoint()
            details[row] = v1.UnitUpdate(error=item_error(f"units[{row}]", error))
        if tracked.errors:
            tracked.states[~tracked.valid()] = new_units(tracker, len(tracked.errors))
        tracker.write_conditions(tracked.states, conditions := self._columns.conditions)
        if (origin := tracked.trust.origin()) is not None:
            self._columns.origin.CopyFrom(origin)
            for marked in conditions.rows or [conditions]:
                tracked.trust.mark(marked)
        if details:
            self._columns.detail_rows.extend(rows := sorted(details))
            for part in chunks(len(rows), _DETAILS_AT_ONCE):
                self._columns.details.extend(map(details.pop, rows[part]))


def _read_horizon(request: v1.UpdatePosteriorRequest) -> float | None:
    interval = fields.optional(request.policy, "inspection_interval")
    if interval is not None:
        checks.positive("policy.inspection_interval", interval)
    horizon = fields.optional(request, "risk_horizon")
    return interval if horizon is None else checks.positive("risk_horizon", horizon)


def _read_quantiles(request: v1.UpdatePosteriorRequest) -> list[float]:
    if not (asked := request.quantiles):
        return _DEFAULT_QUANTILES
    checks.at_most("quantiles", len(asked), limits.QUANTILES, "values", "Ask for fewer.")
    return [checks.open_probability(f"quantiles[{at}]", each) for at, each in enumerate(asked)]


def decisions(response: v1.UpdatePosteriorResponse) -> list[str]:
    # Slices, because iterating over a field itself ends by raising, which is slow.
    actions = response.columns.action[:] or [unit.decision.action for unit in response.units[:]]
    return [_WORDS[action] for action in actions if action]


def model_kind(request: v1.UpdatePosteriorRequest) -> str:
    return kinds.label(request.model)


def is_quick(request: v1.UpdatePosteriorRequest) -> bool:
    units = len(request.units) + len(request.columns.id)
    small = units <= _QUICK_UNITS and len(request.quantiles) <= _QUICK_QUANTILES
    return small and kinds.is_quick(request.model, request)
