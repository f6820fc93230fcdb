"""Why records cannot support advice, and what would help."""

from collections.abc import Sequence
from typing import NamedTuple

from wearline import v1
from wearline.advice.choice import RECORDS_END
from wearline.advice.result import Option
from wearline.kinds.base import LEAST_FAILURES
from wearline.present.text import number, percent
from wearline.records import Records

LEAST_UNITS = 10
LEAST_MACHINES = 5
"""Of those that are repaired, which each show many failures."""

_UNTESTED = "`fit` and `optimize` still give a policy from a model alone, which nothing has tested."


class Obstacle(NamedTuple):
    code: str
    why: str
    way_out: str


def before_trials(records: Records) -> Obstacle | None:
    """What rules out every kind of model."""
    if not records.says_who_failed:
        return Obstacle(
            "no_outcomes",
            "Nothing says which units failed, or at what level of the signal a unit fails.",
            "Give that level with --failure-level, a column of outcomes, or --all-failed if each "
            "unit's last row is its failure. In Python, give `failure_level` or `failed`.",
        )
    least, things = (LEAST_MACHINES, "machines") if records.has_repairs else (LEAST_UNITS, "lives")
    if records.units < least:
        return Obstacle(
            "few_units",
            f"A trial on held-out units needs {least} {things}, and there are "
            f"{number(records.units)}.",
            f"Add the records of like units, including those still working. {_UNTESTED}",
        )
    if vague := records.count @ (records.ends.outcome == v1.Outcome.OUTCOME_FAILED_EARLIER):
        return Obstacle(
            "interval_ages",
            f"The ages of {number(vague)} of the {number(records.failures)} failures are known "
            "only as intervals, so nobody can tell whether a policy would have come in time.",
            f"Record the age at which each unit fails. {_UNTESTED}",
        )
    if records.failures < LEAST_FAILURES and records.failure_level is None:
        return _few_failures(records)
    return None


def _few_failures(records: Records) -> Obstacle:
    return Obstacle(
        "few_failures",
        f"Only {number(records.failures)} of {number(records.units)} units failed, which is too "
        "few to test a policy on.",
        f"Keep recording until at least {LEAST_FAILURES} have, and better 20, or add the records "
        f"of like units. {_UNTESTED}",
    )


def after_trials(records: Records, options: Sequence[Option], time_unit: str) -> Obstacle:
    """Why none of the options can be recommended."""
    if records.failures < LEAST_FAILURES:
        return _few_failures(records)
    unfinished = [it.optimum for it in options if it.objection == RECORDS_END]
    if not unfinished:
        return Obstacle(
            "not_borne_out",
            "No model's policy held up on units that its fit never saw.",
            "If the units are of several designs or duties, ask for each group alone, as with "
            "--where. Otherwise add more lives, or readings that show wear.",
        )
    if records.has_repairs:
        return Obstacle(
            "short_records",
            "Too few machines went without an overhaul, or were followed, for as long as the "
            "model's best policy would leave them.",
            "If machines are overhauled, give the cost of that with --overhaul-cost, or in Python "
            f"`overhaul_cost`. Otherwise follow them for longer. {_UNTESTED}",
        )
    oldest = f"{number(records.oldest_age)} {time_unit}".strip()
    why = (
        f"The records end too soon: {percent(1 - records.failures / records.units)} of the units "
        f"had not failed, and none was followed beyond {oldest}."
    )
    if (age := unfinished[0].replacement_age) is not None:
        why += f" The model would replace at age {number(age)}, which too few have reached."
    elif unfinished[0].rule == "run_to_failure":
        why += " Up to that age no planned replacement seems to pay, so keep units running for now."
    way_out = f"Follow the units until about four in five have failed or come due. {_UNTESTED}"
    return Obstacle("short_records", why, way_out)
