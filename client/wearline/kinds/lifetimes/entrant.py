"""Lifetimes in `advise`: every table has its units' ends."""

import re

import numpy as np

from wearline import columns, v1
from wearline.derived import Derived
from wearline.kinds.base import Entrant, Inspections, require_failures
from wearline.records import Records


def _request(records: Records, inspections: Inspections) -> Derived[v1.FitModelRequest]:
    require_failures(records)
    ends, request = records.ends, v1.FitModelRequest()
    if records.log.age.size > ends.age.size:  # A unit read only once may never be at risk.
        ends = ends[ends.age > ends.of_lives.get("entry_age", np.zeros(ends.age.size))]
    columns.fill(request.lifetimes, age=ends.age, outcome=ends.outcome, **ends.of_lives)

    def source(field: str) -> str:
        cell = re.fullmatch(r"lifetimes\.(\w+)\[(\d+)\]", field)
        return f"{cell[1]}[{ends.row[int(cell[2])]}]" if cell else field

    return Derived(request, source=source)


ENTRANT = Entrant(
    name="lifetime",
    basis="age alone",
    complexity=10,
    takes=lambda records: True,
    request=_request,
    state=lambda records, units, model: {"current_age": records.ages_of(units)},
)
