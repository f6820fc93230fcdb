"""The result of `advise_groups`."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wearline import v1
from wearline.advice.result import Advice
from wearline.errors import WearlineError
from wearline.present import describe
from wearline.present.tables import Columns, Row, as_columns, tables
from wearline.present.text import Verdict, paragraphs, plain, table
from wearline.results.groups import ModelSet
from wearline.results.policy_words import rule_in_brief
from wearline.views.base import Notice, data_frame

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class GroupAdvice:
    """What to do in each group. Printing it gives a line for each.

    Attributes:
        groups: Each group's advice by its name, or the error that its records met.
        grouped_by: The name of the column of groups, or empty.
    """

    groups: Mapping[str, Advice | WearlineError]
    grouped_by: str = ""

    @property
    def models(self) -> ModelSet:
        """The recommended models, which may be of several kinds."""
        response = v1.FitGroupsResponse(model_set=v1.ModelSet(grouped_by=self.grouped_by))
        for name, each in self.groups.items():
            if isinstance(each, Advice) and each.model is not None:
                response.model_set.groups.add(name=name, model=each.model)
            else:
                response.model_set.groups.add(name=name, error=v1.ItemError(message=_why(each)))
        return ModelSet(response)

    @property
    def policies(self) -> dict[str, v1.Policy]:
        """The recommended policies by group."""
        return {name: it.policy for name, it in self._advised.items() if it.policy is not None}

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Those of every group."""
        return tuple(
            Notice(warning.code, f"For {name}: {warning.message}")
            for name, each in self._advised.items()
            for warning in each.warnings
        )

    @property
    def _advised(self) -> dict[str, Advice]:
        return {name: each for name, each in self.groups.items() if isinstance(each, Advice)}

    def to_pandas(self, table: str | None = None) -> "pandas.DataFrame":
        """The table "units", which is the default, or "groups"."""
        return data_frame(self, table)

    def to_json(self) -> str:
        """Each group's advice by its name, as the command's `--json` prints it."""
        groups = {
            name: json.loads(each.to_json()) if isinstance(each, Advice) else {"error": str(each)}
            for name, each in self.groups.items()
        }
        return json.dumps({"groups": groups}, indent=2)

    def __str__(self) -> str:
        return "\n".join(describe(self))


def _why(outcome: Advice | WearlineError) -> str:
    return " ".join(outcome.explanation) if isinstance(outcome, Advice) else str(outcome)


def _row(name: str, outcome: Advice | WearlineError) -> Row:
    if not isinstance(outcome, Advice) or outcome.recommended is None:
        return {"group": name, "obstacle": _why(outcome)}
    figures = {"failures": outcome.failures, "due": sum(unit.count for unit in outcome.due)}
    best = outcome.recommended
    rule = rule_in_brief(best.policy, best.fit.model, best.optimum.cycle_length)
    return {"group": name, **figures, "advice": rule}


@describe.register
def _describe(advice: GroupAdvice) -> list[str]:
    rows = [_row(*each) for each in advice.groups.items()]
    advised = [
        [row["group"], f"{row['failures']:,.0f}", f"{row['due']:,.0f}", row["advice"]]
        for row in rows
        if "advice" in row
    ]
    return paragraphs(
        [
            [Verdict(f"Groups with advice: {len(advised):,} of {len(rows):,}.")],
            table(["Group", "Failures", "Due now", "Advice"], advised) if advised else [],
            [plain(f"{row['group']}: {row['obstacle']}") for row in rows if "obstacle" in row],
        ]
    )


@tables.register
def _tables(advice: GroupAdvice) -> dict[str, Columns]:
    units: list[dict[str, Any]] = []
    for name, each in advice._advised.items():
        own = tables(each)["units"]
        rows = zip(*own.values(), strict=True)
        units += [{"group": name, **dict(zip(own, row, strict=True))} for row in rows]
    groups = [_row(*each) for each in advice.groups.items()]
    return {"units": as_columns(units, ["group"]), "groups": as_columns(groups, ["group"])}
