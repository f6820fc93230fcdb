"""The units of a forecast as columns, and their answers as rows, through the wire format."""

from dataclasses import dataclass, field

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.errors import RefusalError
from wearline_service.fleet.model import Units
from wearline_service.limits import LARGEST, SMALLEST
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.jit import kernel
from wearline_service.rpc.answers import item_error
from wearline_service.rpc.units import Outlook, UnitUpdater
from wearline_service.rpc.wire import Bytes, Cells, put_double, put_header, put_varint, read_rows

_UNITS = v1.ForecastFleetResponse.UNITS_FIELD_NUMBER
_ID, _DUE_IN, _RISK, _SAVING, _RANK, _IN_BUDGET = (
    v1.UnitForecast.DESCRIPTOR.fields_by_name[name].number
    for name in ("id", "due_in", "risk", "cost_saved", "rank", "in_budget")
)
_ROW_BYTES = 64


@dataclass(frozen=True)
class Rows:
    request: v1.ForecastFleetRequest
    ids: Cells
    units: Units
    """All of them, with or without an error."""
    plain: Mask
    """The unit has nothing but a valid age and valid costs."""
    errors: dict[int, RefusalError] = field(default_factory=dict)

    def update(self, row: int, updater: UnitUpdater) -> tuple[v1.UnitUpdate, Outlook | None] | None:
        """What the kind's `update` says of one unit, unless the unit has an error."""
        checkpoint()
        unit, answer = self.request.units[row], v1.UnitUpdate()
        asked = v1.Unit(age=unit.age if unit.HasField("age") else None)
        if unit.HasField("condition"):
            asked.condition.CopyFrom(unit.condition)
        try:
            checks.positive("preventive_cost", self.units.preventive[row])
            checks.non_negative("corrective_cost", self.units.corrective[row])
            outlook = updater(asked, answer)
        except RefusalError as error:
            self.errors[row] = error
            return None
        self.units.age[row], self.units.failed[row] = answer.condition.age, outlook is None
        return answer, outlook

    def valid(self) -> Mask:
        valid = np.ones(self.plain.size, dtype=bool)
        valid[list(self.errors)] = False
        return valid

    def valid_units(self) -> Units:
        valid = self.valid()
        return Units(*(column[valid] for column in vars(self.units).values()))


def read_units(request: v1.ForecastFleetRequest) -> Rows:
    names = ("id", "age", "condition", "preventive_cost", "corrective_cost")
    (ids, age, condition, preventive, corrective), _ = read_rows(request, "units").split(*names)
    (last_seen,), plain = condition.split("age")
    costs, ages = request.problem.costs, [age.doubles(), last_seen.doubles()]
    units = Units(
        np.maximum(*ages),
        np.zeros(plain.size, dtype=bool),
        preventive.doubles(costs.preventive),
        corrective.doubles(costs.corrective),
    )
    for column in (*ages, units.preventive, units.corrective):
        plain &= (column == 0) | ((column >= SMALLEST) & (column <= LARGEST))
    return Rows(request, ids, units, plain & (units.preventive > 0))


def write_units(rows: Rows, figures: Array, response: v1.ForecastFleetResponse) -> None:
    """`figures` has a column for each valid unit: due time, risk, saving, rank, and in budget."""
    table, ids = np.zeros((len(figures), rows.plain.size)), rows.ids
    table[:, rows.valid()] = figures
    out = np.empty(int((ids.end - ids.start).sum()) + _ROW_BYTES * rows.plain.size, np.uint8)
    response.MergeFromString(out[: _put_rows(ids.data, ids.start, ids.end, table, out)].tobytes())
    for row, error in rows.errors.items():
        checkpoint()
        answer = response.units[row]
        answer.CopyFrom(v1.UnitForecast(id=answer.id, error=item_error(f"units[{row}]", error)))


@kernel
def _put_rows(data: Bytes, starts: Indices, ends: Indices, table: Array, out: Bytes) -> int:
    at, scratch = 0, np.empty(_ROW_BYTES, np.uint8)
    for row in range(starts.size):
        # The id comes last, so that all before it can be measured in the scratch space.
        size = put_double(scratch, 0, _RISK, table[1, row])
        size = put_double(scratch, size, _SAVING, table[2, row])
        if table[0, row] < np.inf:
            size = put_double(scratch, size, _DUE_IN, table[0, row])
        size = put_varint(scratch, put_varint(scratch, size, _RANK << 3), int(table[3, row]))
        size = put_varint(scratch, put_varint(scratch, size, _IN_BUDGET << 3), int(table[4, row]))
        size = put_header(scratch, size, _ID, ends[row] - starts[row])
        at = put_header(out, at, _UNITS, size + ends[row] - starts[row])
        for index in range(size):
            out[at + index] = scratch[index]
        at += size
        for index in range(starts[row], ends[row]):
            out[at], at = data[index], at + 1
    return at
