"""The result of `advise`."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from wearline import v1
from wearline.messages import to_json
from wearline.present import describe
from wearline.present.tables import Columns, as_columns, tables
from wearline.present.text import paragraphs, plain
from wearline.results import Optimum
from wearline.views.base import Notice, View, data_frame
from wearline.views.estimates import Estimate
from wearline.views.fit import Fit
from wearline.views.trust import Validation

if TYPE_CHECKING:
    import pandas

RUN_TO_FAILURE = "run_to_failure"
_IN_JSON = ("name", "objection", "rule", "policy", "validation")


@dataclass(frozen=True)
class Option:
    """One kind of model's best policy, or running to failure, and how it did on held-out units.

    Attributes:
        name: The kind, as in `wearline fit --model`, or "run_to_failure".
        basis: What the policy goes by, in words.
        fit: The model from all the units.
        optimum: That model's best policy, with what the model expects of it.
        policy: The policy to apply.
        validation: The trial on held-out units.
        rule: The policy as a sentence, and then the lines of any table of its limits.
        objection: Why it is not recommended. Empty if it is.
    """

    name: str
    basis: str
    fit: Fit
    optimum: Optimum
    policy: v1.Policy
    validation: Validation
    rule: Sequence[str]
    objection: str = ""

    def held_out(self, figure: str = "cost_rate") -> Estimate | None:
        """An estimate of the `validation` by its name, or None if the records could not give it."""
        found: Estimate | None = getattr(self.validation, figure)
        return found


@dataclass(frozen=True)
class UnitInService:
    """What the recommended policy says of one unit, or of `count` like units.

    Attributes:
        action: "replace", "overhaul" or "keep".
        due_in: The time until its replacement: 0 if it is due, None if none is in sight.
        risk: Its probability of failing within the advice's `risk_horizon`.
    """

    id: str
    count: float
    age: float
    action: str
    due_in: float | None
    inspect_in: float | None
    risk: float | None
    median_life: float | None
    overhaul_in: float | None = None

    @property
    def next_work_in(self) -> float | None:
        """The time until its next overhaul, or else its replacement."""
        return self.due_in if self.overhaul_in is None else self.overhaul_in


@dataclass(frozen=True, kw_only=True)
class Advice:
    """What to do, or why the records cannot say. Printing it tells the answer in words.

    Attributes:
        recommended: The option to follow, or None if the records cannot support any.
        obstacle: Then why not: "no_outcomes", "few_units", "interval_ages", "few_failures",
            "short_records" or "not_borne_out".
        explanation: The same in sentences, with what to collect.
        options: All that were tried, the simplest first.
        untried: Why each other kind that takes such records could not be tried, by its name.
        in_service: The units whose records end with them working, the most urgent first.
        risk_horizon: The time over which their `risk` is taken.
        inspection_interval: That at which all kinds with inspections were compared.
    """

    recommended: Option | None = None
    obstacle: str | None = None
    explanation: tuple[str, ...] = ()
    options: tuple[Option, ...] = ()
    untried: dict[str, str] = field(default_factory=dict)
    in_service: tuple[UnitInService, ...] = ()
    units: float
    failures: float
    risk_horizon: float | None = None
    inspection_interval: float | None = None
    time_unit: str = ""
    currency: str = ""
    warnings: tuple[Notice, ...] = ()

    @property
    def model(self) -> v1.Model | None:
        """The recommended option's model, to store and to pass to the other calls."""
        return self.recommended.fit.model if self.recommended else None

    @property
    def policy(self) -> v1.Policy | None:
        """The recommended policy, likewise."""
        return self.recommended.policy if self.recommended else None

    @property
    def due(self) -> tuple[UnitInService, ...]:
        """The units to replace or overhaul now, the most urgent first."""
        return tuple(unit for unit in self.in_service if unit.action != "keep")

    def to_pandas(self, table: str | None = None) -> "pandas.DataFrame":
        """The table "units", which is the default, or "options"."""
        return data_frame(self, table)

    def to_json(self) -> str:
        """As `wearline advise --json` prints it. Messages are in protobuf JSON."""
        document: dict[str, Any] = {
            **vars(self),
            "recommended": self.recommended and self.recommended.name,
            "options": [{name: getattr(it, name) for name in _IN_JSON} for it in self.options],
            "policy": self.policy,
            "model": self.model,
        }
        return json.dumps(document, indent=2, default=_plain_data)

    def __str__(self) -> str:
        remarks = [plain(f"Warning: {warning.message}") for warning in self.warnings]
        return "\n".join(paragraphs([describe(self), remarks]))

    def __repr__(self) -> str:
        if self.recommended is None:
            return f"Advice(obstacle={self.obstacle!r})"
        return f"Advice(recommended={self.recommended.name!r}, due={len(self.due)})"


def _plain_data(value: Any) -> Any:
    if isinstance(value, Notice | UnitInService):
        return asdict(value)
    return json.loads(to_json(value.message if isinstance(value, View) else value))


def _option_row(option: Option) -> dict[str, Any]:
    row = {
        "option": option.name,
        "policy": option.rule[0],
        "promised_cost_rate": option.validation.promised_cost_rate,
    }
    for figure in ("cost_rate", "saving_against_age_limit", "saving_against_run_to_failure"):
        if (it := option.held_out(figure)) is not None:
            row |= {figure: it.value, f"{figure}_lower": it.lower, f"{figure}_upper": it.upper}
    return row | {"objection": option.objection}


@tables.register
def _tables(advice: Advice) -> dict[str, Columns]:
    return {
        "units": as_columns([asdict(unit) for unit in advice.in_service], ("id", "age", "action")),
        "options": as_columns([_option_row(each) for each in advice.options], ("option",)),
    }
