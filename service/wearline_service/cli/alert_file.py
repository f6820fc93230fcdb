"""A file of alerts as the client's arguments, and the way back from a field to its cell."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from wearline import v1
from wearline.messages import enum_words
from wearline.requests.alert_settings import CONTRACT, COSTS, REPAIR
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import flag_of
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.names import keyword
from wearline_service.cli.reading.roles import Role
from wearline_service.cli.reading.table import Column, Table

_PROBABILITY = replace(roles.PROBABILITY, required=False)
_SCORE = Role("score", "scores", "score", False)
_REASON = Role(
    "dismissal_reason", "reasons to dismiss", "dismissal_reason dismissal_reasons", False
)
UNIT = Role("unit", "units", "unit unit_id serial serial_number asset machine device", False)
_TERMS = [Role(name, name.replace("_", " "), name, False) for name in (*COSTS, *CONTRACT, *REPAIR)]
ROLES = (roles.ALERT_ID, _PROBABILITY, _SCORE, roles.PLANNED_VISIT, _REASON, UNIT, *_TERMS)
PARTS_FORM = "each part once, with its probability and cost, as in seal=0.6:40; pump=0.1:300"

_REASONS = {word: word for word in enum_words(v1.DismissalReason)}
_YES_NO = dict.fromkeys(roles.YES, True) | dict.fromkeys(roles.NO, False)


@dataclass(frozen=True)
class AlertFile:
    """A table of alerts, with its columns by role."""

    table: Table
    columns: Mapping[str, Column]
    features: Mapping[str, Column]
    """By the classifier's names."""

    def arguments(self, flags: Mapping[str, Any]) -> dict[str, Any]:
        """The columns as keywords. An empty cell of a cost or a contract takes its flag's value."""
        alerts: dict[str, Any] = {"id": [f"row {line}" for line in self.table.lines]}
        for name, column in self.columns.items():
            flag = flags.get(name)
            if name in ("planned_visit_in", "dismissal_reason") and flag is not None:
                raise CommandError(f"{flag_of(name)}: {column.place()} gives it too. Use one.")
            if name != "unit":
                default = 0 if flag is None and name in CONTRACT else flag
                alerts[name] = [default if cell is None else cell for cell in _read(name, column)]
        if self.features:
            alerts["features"] = {name: each.numbers() for name, each in self.features.items()}
        return alerts

    def place(self, field: str) -> str | None:
        """The cell or row behind a field such as `alerts[3].costs.corrective`."""
        if match := re.fullmatch(r"remaining_life\[(\d+)\]", field):
            return self.columns["unit"].place(int(match[1]))
        if not (match := re.fullmatch(r"alerts\[(\d+)\]\.?(.*)", field)):
            return None
        row, path = int(match[1]), match[2]
        if feature := re.fullmatch(r"features\.values\[(\d+)\]", path):
            return list(self.features.values())[int(feature[1])].place(row)
        name = re.sub(r"^costs\.(\w+)", r"\1_cost", path).removeprefix("contract.")
        name = re.sub(r"^repair\.(\w+).*", r"\1", name)
        name = "unit" if name.startswith("remaining_life") else name
        if name in self.columns:
            return self.columns[name].place(row)
        return f"{self.table.source}, row {self.table.lines[row]}"


def find_alerts(
    table: Table, predictor: v1.Predictor, *, by_unit: bool, counted: bool
) -> AlertFile:
    """Gives columns their roles. With `counted`, a confusion matrix can stand for credibility."""
    unwanted = [] if by_unit else [UNIT]
    if _PROBABILITY.is_flagged() != _SCORE.is_flagged():
        unwanted.append(_SCORE if _PROBABILITY.is_flagged() else _PROBABILITY)
    # A column with a feature's name is that feature, whatever role the name suggests.
    names = predictor.classifier.features
    held = {at for name in names for at in table.positions(name)}
    others = replace(table, header=["" if at in held else it for at, it in enumerate(table.header)])
    taken = roles.find_positions(others, [role for role in ROLES if role not in unwanted])
    columns = {role.name: table.column(at) for at, role in taken.items()}
    given = columns.keys() & {"probability", "score"}
    if len(given) > 1:
        raise CommandError(
            f"{table.source}: has both probabilities and scores. "
            f"Choose one with {_PROBABILITY.flag} or {_SCORE.flag}."
        )
    if not (given or names or counted):
        raise CommandError(
            f"{table.source}: no column of probabilities or scores is among "
            f"{', '.join(map(repr, table.header)):.300}. "
            f"Name one with {_PROBABILITY.flag} or {_SCORE.flag}."
        )
    features = [] if given else [_feature_position(table, name) for name in names]
    roles.note_columns(table, taken, features)
    return AlertFile(table, columns, dict(zip(names, map(table.column, features), strict=False)))


def _feature_position(table: Table, name: str) -> int:
    if (count := len(table.positions(name))) != 1:
        raise CommandError(
            f"{table.source}: has {count} columns named {name!r}. "
            "Give one for each of the classifier's features, or a column of scores."
        )
    return table.positions(name)[0]


def _read(name: str, column: Column) -> Sequence[Any]:
    if name == "id":
        return column.labels()
    if name == "probability" and all(cell.rstrip().endswith("%") for cell in column.cells):
        percentages = replace(column, cells=[cell.rstrip()[:-1] for cell in column.cells])
        return [each / 100 for each in percentages.numbers()]
    if name in ("probability", "score"):
        return column.numbers()
    if name == "dismissal_reason":
        return column.read(_reasons, f"nothing, or any of {'; '.join(_REASONS)}")
    if name == "likely_parts":
        return column.read(read_parts, PARTS_FORM)
    if name in ("outside_hours", "one_part_at_most"):
        return column.read(lambda cell: _YES_NO[keyword(cell)] if cell else None, "yes or no")
    return column.optional_numbers()


def read_parts(text: str) -> dict[str, tuple[float, float]] | None:
    """The client's `likely_parts`. Raises ValueError unless the text follows `PARTS_FORM`."""
    parts = {}
    for entry in filter(str.strip, text.split(";")):
        name, _, numbers = map(str.strip, entry.rpartition("="))
        probability, cost = map(float, numbers.split(":"))
        if not name or name in parts:
            raise ValueError(entry)
        parts[name] = probability, cost
    return parts or None


def _reasons(cell: str) -> list[str] | None:
    words = map(keyword, cell.split(";"))
    return [_REASONS[word] for word in words if word] or None
