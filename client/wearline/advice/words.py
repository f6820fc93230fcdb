"""Advice in plain words."""

from collections.abc import Sequence

from wearline.advice.choice import RECORDS_END
from wearline.advice.result import RUN_TO_FAILURE, Advice, Option, UnitInService
from wearline.present import describe
from wearline.present.text import Verdict, column_table, number, paragraphs, percent, plain, table
from wearline.present.wording import (
    a_year,
    cost_rate_unit,
    due,
    duration,
    on_the_calendar,
    time_title,
    worded,
    wording,
)
from wearline.results.policy_words import rule_example, rule_table
from wearline.views.estimates import Estimate

_ENOUGH_FAILURES = 20
_WORTH_A_WORD = 0.9


@describe.register
def _advice(advice: Advice) -> list[str]:
    if (best := advice.recommended) is None:
        opening = ["These records cannot support advice.", *advice.explanation]
        with worded(**_units(advice)):
            return paragraphs([list(map(Verdict, map(plain, opening))), *_comparison(advice)])
    with worded(**_units(advice), model=best.fit.model, usual_life=best.optimum.cycle_length):
        opening = [_action(best), _saving(advice, best), _sureness(advice, best), _due(advice)]
        limits = rule_table(best.policy)[1:] or best.rule[1:]
        parts = [list(map(Verdict, map(plain, opening))), limits, *_due_table(advice)]
        return paragraphs([*parts, *_comparison(advice), describe(best.fit.identity)])


def _units(advice: Advice) -> dict[str, str]:
    return {"time_unit": advice.time_unit, "currency": advice.currency}


def rate_unit(advice: Advice) -> str:
    """As in "EUR per hour"."""
    with worded(**_units(advice)):
        return cost_rate_unit()


def _share(share: float | None) -> str:
    return "-" if share is None else f"{round(100 * share)}%"


def _shares(estimate: Estimate | None) -> str:
    if estimate is None:
        return "-"
    return f"{_share(estimate.value)} ({_share(estimate.lower)} to {_share(estimate.upper)})"


def _rates(estimate: Estimate | None) -> str:
    if estimate is None:
        return "-"
    return f"{number(estimate.value)} ({number(estimate.lower)} to {number(estimate.upper)})"


def _action(best: Option) -> str:
    rule, policy = best.rule[0], best.policy
    if policy.HasField("run_to_failure"):
        return f"What to do: {rule}. No planned replacement did clearly better."
    if policy.HasField("age_limit"):
        words = f"What to do: Replace each unit at age {duration(policy.age_limit.age)}."
        return " ".join([words, *on_the_calendar(policy.age_limit.age)])
    if policy.HasField("overhauls"):
        age, interval = policy.overhauls.replacement_age, duration(policy.overhauls.interval)
        ending = f"replace it at age {duration(age)}" if age else "do not replace it"
        return f"What to do: Overhaul each machine every {interval}, and {ending}."
    if policy.inspection_interval:
        rule = f"Inspect every {duration(policy.inspection_interval)}. {rule}"
    rule = " ".join([f"{rule}.", *rule_example(policy)])
    return f"What to do: {rule} That goes by {best.basis}, and the update command works it out."


def _saving(advice: Advice, best: Option) -> str:
    cost = f"{_rates(best.held_out())} {rate_unit(advice)} for each unit"
    if best.policy.HasField("run_to_failure"):
        return f"What it costs: {cost}."
    own = best.policy.WhichOneof("rule")
    yardsticks = {"run_to_failure": "running to failure", "age_limit": "the best age limit"}
    savings = [
        f"{_shares(saving)} against {words}"
        for rule, words in yardsticks.items()
        if (saving := best.held_out(f"saving_against_{rule}")) and rule != own
    ]
    if best.optimum.run_to_failure is None:
        savings.append("without it, the model's cost grows without bound")
    elif best.held_out("saving_against_run_to_failure") is None:
        savings.append(
            f"by the model alone, {_share(best.optimum.saving)} against running to failure, which "
            "the records are too short to measure"
        )
    return f"What it saves: {', and '.join(savings)}. It costs {cost}.{_yearly(advice, best)}"


def _yearly(advice: Advice, best: Option) -> str:
    """The held-out saving as money, for the units in service."""
    own, rival = best.held_out(), best.held_out("run_to_failure_cost_rate")
    if own is None or rival is None or rival.value <= own.value:
        return ""
    fleet = wording().fleet_size or sum(unit.count for unit in advice.in_service) or None
    amount = a_year(rival.value - own.value, fleet)
    return amount and f" In money, against running to failure: about {amount}."


def _sureness(advice: Advice, best: Option) -> str:
    cost, promised = best.validation.cost_rate, best.validation.promised_cost_rate
    overrun = cost.value / promised if cost and promised else 1
    saving = best.validation.saving_against_run_to_failure
    doubts = []
    has_rival = best.optimum.run_to_failure and not best.policy.HasField("run_to_failure")
    if has_rival and (saving is None or (saving.lower or 0) <= 0):
        doubts.append("the records do not prove that it beats running to failure")
    if advice.failures < _ENOUGH_FAILURES:
        doubts.append("there are few failures")
    if best.fit.model.warnings:
        doubts.append("the model has warnings")
    doubts += [
        f"{other.name} may cost {_share(1 - hope / promised)} less, but needs longer records"
        for other in advice.options
        if other.objection == RECORDS_END and (hope := other.validation.promised_cost_rate)
        if promised and hope < _WORTH_A_WORD * promised
    ]
    verdict = f"Take it with care: {'; '.join(doubts)}." if doubts else "It held up."
    failed = f"of which {number(advice.failures)} failed"
    if advice.failures > advice.units:
        failed = f"with {number(advice.failures)} failures in all"
    return (
        f"How sure: {verdict} Each of {number(advice.units)} units, {failed}, "
        "was tried on a fit that never saw it. The cost came to "
        f"{overrun:.2f} times the model's promise. Brackets hold 95% bounds."
    )


def _count(units: Sequence[UnitInService]) -> str:
    return number(sum(unit.count for unit in units))


def _due(advice: Advice) -> str:
    if not advice.in_service:
        return "Due now: no unit in the records is still in service."
    line = f"Due now: {_count(advice.due)} of {_count(advice.in_service)} in service."
    for unit in advice.in_service[len(advice.due) :][:1]:
        if unit.next_work_in is not None and not (
            advice.policy and advice.policy.inspection_interval
        ):
            line += f" The next is {unit.id}, in {duration(unit.next_work_in)}"
            line += f", on {due(unit.next_work_in)}." if wording().date_of else "."
    return line


def _due_table(advice: Advice) -> list[list[str]]:
    if not (units := advice.due):
        return []
    columns = {"unit": [unit.id for unit in units]}
    if any(unit.count != 1 for unit in units):
        columns["count"] = [number(unit.count) for unit in units]
    columns[time_title("age")] = [number(unit.age) for unit in units]
    columns[f"risk within {duration(advice.risk_horizon)}"] = [percent(it.risk) for it in units]
    columns[time_title("median life left")] = [
        number(unit.median_life, "unlimited") for unit in units
    ]
    if all(unit.action == "replace" for unit in units):
        return [["Replace these, the most urgent first:"], column_table(columns)]
    columns["action"] = [unit.action for unit in units]
    return [["These are due, the most urgent first:"], column_table(columns)]


def title(option: Option) -> str:
    """What a table or a plot calls it."""
    return "running to failure" if option.name == RUN_TO_FAILURE else option.name


def _comparison(advice: Advice) -> list[list[str]]:
    measured = [option for option in advice.options if option.held_out()]
    rows = [
        [
            title(option),
            number(option.validation.promised_cost_rate),
            _rates(option.held_out()),
            "recommended" if option is advice.recommended else "",
        ]
        for option in measured
    ]
    reasons = [
        plain(f"Why not {title(it)}: {it.objection.replace(RUN_TO_FAILURE, 'running to failure')}.")
        for it in advice.options
        if it.objection
    ]
    reasons += [
        plain(f"Could not try {name}: {why.removesuffix('.')}.")
        for name, why in advice.untried.items()
    ]
    if not rows:
        return [reasons]
    heading = f"Cost in {rate_unit(advice)}" if advice.currency else f"Cost {rate_unit(advice)}"
    if advice.inspection_interval:
        heading += f", with any inspections every {duration(advice.inspection_interval)}"
    header = ["policy", "promised", "on held-out units", "verdict"]
    return [[plain(f"{heading}:")], table(header, rows), reasons]
