"""The table of a FitGroups request, split by group."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, RefusalError
from wearline_service.numerics.arrays import Indices
from wearline_service.rpc.validation.folds import Columns, size_of


def check_names(field: str, names: Sequence[str], suffix: str = "") -> None:
    checks.at_most(field, len(names), limits.GROUPS, "groups", "Split them over several calls.")
    seen = set[str]()
    for at, name in enumerate(names):
        if not name or name in seen or len(name) > limits.GROUP_CHARACTERS:
            place = f"{field}[{at}]{suffix}"
            checks.at_most(place, len(name), limits.GROUP_CHARACTERS, "characters", "Shorten it.")
            fault = f"{name!r:.40} comes twice" if name else "is empty"
            raise InvalidInputError(place, f"{fault}. Give each group a name of its own.")
        seen.add(name)


@dataclass(frozen=True)
class GroupedTable:
    request: v1.FitGroupsRequest
    data: str
    """The name of the fit's data."""
    columns: Columns
    group: Indices
    """Of each row."""
    rows: list[Indices]
    """Of each group."""

    @classmethod
    def of(cls, request: v1.FitGroupsRequest, data: str) -> "GroupedTable":
        names, message = request.names[:], getattr(request.fit, data)
        checks.not_empty("names", names, "the name of each group")
        check_names("names", names)
        checks.at_most("group", len(request.group), limits.ROWS, "rows", "Split the groups.")
        checks.same_length("group", request.group, f"fit.{data}", size_of(message)[0])
        group = np.asarray(request.group, dtype=np.intp)
        if (row := checks.first_row(group >= len(names))) is not None:
            problem = f"is {group[row]}, but there are {len(names):,} names. Count them from 0."
            raise InvalidInputError(f"group[{row}]", problem)
        columns = Columns(message)
        for name, column in columns.by_path().items():
            checks.same_length(f"fit.{data}.{name}", column, "group", group.size)
        if request.fit.validation.start_date:
            dates = request.fit.validation.start_date
            checks.same_length("fit.validation.start_date", dates, "group", group.size)
        order = np.argsort(group, kind="stable")
        edges = group[order].searchsorted(np.arange(len(names) + 1)).tolist()
        rows = [order[start:end] for start, end in pairwise(edges)]
        return cls(request, data, columns, group, rows)

    def fit_request(self, rows: Indices) -> v1.FitModelRequest:
        """The request that these rows would be on their own."""
        whole = self.request.fit
        part = v1.FitModelRequest(
            **{field.name: value for field, value in whole.ListFields() if field.name != self.data}
        )
        getattr(part, self.data).SetInParent()
        self.columns.write(getattr(part, self.data), rows)
        if dates := whole.validation.start_date:
            part.validation.start_date[:] = [dates[row] for row in rows.tolist()]
        return part

    def in_whole(self, error: RefusalError, rows: Indices) -> RefusalError:
        """A refusal of `rows`, placed at its row of the whole table."""
        if cell := re.fullmatch(r"(\w+\.(.+))\[(\d+)\]", error.field):
            is_row = cell[2] in (*self.columns.by_path(), "start_date")
            if is_row and int(cell[3]) < rows.size:
                return type(error)(f"{cell[1]}[{rows[int(cell[3])]}]", error.problem)
        return error
