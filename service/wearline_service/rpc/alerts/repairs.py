"""Likely parts, second visits and uptime: from a request, and into its decisions."""

from typing import Any

from wearline import v1
from wearline_service import checks, limits
from wearline_service.alerts.repair import Outlook, Part, Repair
from wearline_service.alerts.terms import UptimeTerms
from wearline_service.errors import InvalidInputError, Within


def given_repair(message: v1.AlertRepair) -> dict[str, Any]:
    """The fields that are set, each checked on its own."""
    given = {field.name: value for field, value in message.ListFields()}
    with Within("repair"):
        checks.probability("cure_probability", message.cure_probability)
        checks.non_negative("second_visit_cost", message.second_visit_cost)
        checks.non_negative("second_visit_downtime", message.second_visit_downtime)
        if message.likely_parts:
            given["likely_parts"] = _read_parts(message)
    return given


def _read_parts(message: v1.AlertRepair) -> tuple[Part, ...]:
    count, parts = len(message.likely_parts), dict[str, Part]()
    checks.at_most("likely_parts", count, limits.ALERT_PARTS, "parts", "Give the likeliest.")
    for index, part in enumerate(message.likely_parts):
        with Within(f"likely_parts[{index}]"):
            name = part.name
            checks.at_most("name", len(name), limits.PART_CHARACTERS, "characters", "Shorten it.")
            if not name or name in parts:
                fault = "is repeated" if name else "is missing"
                raise InvalidInputError("name", f"{fault}. Give each of likely_parts its own.")
            parts[name] = Part(
                name,
                checks.probability("probability", part.probability),
                checks.non_negative("unused_cost", part.unused_cost),
            )
    return tuple(parts.values())


def completed_repair(given: dict[str, Any]) -> Repair | None:
    """None if one visit always does."""
    if "likely_parts" not in given and given.get("cure_probability", 1) == 1:
        return None
    with Within("repair"):
        if "second_visit_cost" not in given:
            raise InvalidInputError(
                "second_visit_cost", "is missing. Give it with likely_parts or cure_probability."
            )
        return Repair(**given)


def write_outlook(outlook: Outlook, decision: v1.AlertDecision) -> None:
    decision.repair.CopyFrom(v1.RepairOutlook(**outlook._asdict()))


def write_uptime(terms: UptimeTerms, downtime: float, decision: v1.AlertDecision) -> None:
    decision.uptime = terms.after(downtime)
    decision.misses_least_uptime = bool(downtime > terms.downtime_allowed)
