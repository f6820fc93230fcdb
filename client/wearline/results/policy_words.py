"""Policies, and what they achieve."""

from collections.abc import Callable, Sequence
from typing import Any

from google.protobuf.message import Message

from wearline import v1
from wearline.kinds.base import Rule
from wearline.kinds.table import KINDS
from wearline.present import describe
from wearline.present.tables import Columns, Row, as_columns, row_of, tables
from wearline.present.text import Verdict, in_words, number, percent, table
from wearline.present.wording import (
    a_year,
    cost_rate_unit,
    duration,
    money_title,
    on_the_calendar,
    per_time,
    time_title,
    worded,
    wording,
)
from wearline.results.evaluation import Evaluation, SampledPerformance
from wearline.results.optimum import Optimum
from wearline.results.performance import Baseline, Performance
from wearline.views.estimates import ESTIMATE_COLUMNS, Interval

_RULES = {rule.message: rule for kind in KINDS for rule in kind.rules}
_RULE_NAMES = [field.name for field in v1.Policy.DESCRIPTOR.oneofs_by_name["rule"].fields]


def _availability(share: float | None) -> str:
    # Most of the digits are nines, so three would not tell two policies apart.
    return "-" if share is None else f"{100 * share:.6g}%"


_FIGURES: dict[str, tuple[str, Callable[[float | None], str]]] = {
    "cost_rate": ("cost per unit of time", number),
    "discounted_cost": ("discounted cost", number),
    "one_cycle_cost_rate": ("one-cycle cost rate", number),
    "availability": ("availability", _availability),
    "failure_probability": ("fail in service", percent),
    "cycle_length": ("mean cycle", lambda length: number(length, "unlimited")),
    "precision": ("precision", percent),
    "false_positive_rate": ("false positives", percent),
    "penalized_cost": ("penalized cost", number),
}


def _rule_of(policy: v1.Policy) -> tuple[Rule, Message]:
    """How to show a policy's rule, and that rule. One that no kind lists shows as its name."""
    name = policy.WhichOneof("rule")
    rule: Message = getattr(policy, name) if name else policy
    words = in_words(name) if name else "A policy newer than this client (see the JSON)"
    return _RULES.get(type(rule)) or Rule(type(rule), lambda _: words), rule


def rule_in_words(policy: v1.Policy) -> str:
    shown, rule = _rule_of(policy)
    return shown.words(rule)


def rule_table(policy: v1.Policy) -> list[str]:
    """An empty line and the table of its limits, if it has many."""
    shown, rule = _rule_of(policy)
    return ["", *lines] if (lines := shown.table(rule)) else []


def rule_example(policy: v1.Policy) -> list[str]:
    """What a rule with many limits comes to at one age."""
    shown, rule = _rule_of(policy)
    return shown.example(rule)


def rule_in_brief(policy: v1.Policy, model: v1.Model, usual_life: float | None) -> str:
    """The rule and its example, for one cell of a table."""
    with worded(model=model, usual_life=usual_life):
        return ". ".join([rule_in_words(policy), *rule_example(policy)]).rstrip(".")


def _title(figure: str) -> str:
    title = _FIGURES[figure][0]
    if figure == "cost_rate":
        return cost_rate_unit() if wording().currency else f"cost {per_time()}"
    if figure == "one_cycle_cost_rate" and (wording().currency or wording().time_unit):
        return f"{title} ({cost_rate_unit()})"
    if figure == "discounted_cost":
        return money_title(title)
    return time_title(title) if figure == "cycle_length" else title


def _yearly(policy: Performance[Any], baseline: Baseline | None) -> list[str]:
    """The saving as money. A policy with another objective may cost more."""
    if baseline is None or not (saved := baseline.cost_rate - policy.cost_rate):
        return []
    if not (amount := a_year(abs(saved), wording().fleet_size)):
        return []
    return [f"Against running to failure, it {'saves' if saved > 0 else 'adds'} about {amount}."]


def _figures_of(policies: Sequence[Performance[Any]]) -> list[str]:
    """The names of the figures that say something of these policies."""
    names = [name for name in _FIGURES if any(getattr(p, name) is not None for p in policies)]
    if all(each.availability == 1 for each in policies):
        names.remove("availability")
    if not any(each.cost_rate for each in policies):
        names.remove("cost_rate")
    return names


def _comparison(policies: Sequence[tuple[str, Performance[Any]]]) -> list[str]:
    names = _figures_of([each for _, each in policies])
    rows = [
        [label, *(_FIGURES[name][1](getattr(each, name)) for name in names)]
        for label, each in policies
    ]
    return table(["policy", *map(_title, names)], rows)


def _gain(saving: float, baseline: str) -> str:
    if not saving:
        return f"That is no better or worse than {baseline}."
    return f"That is {percent(abs(saving))} {'better' if saving > 0 else 'worse'} than {baseline}."


def _span(interval: Interval) -> str:
    if interval.upper is None:
        return f"from {duration(interval.lower)} upwards"
    return f"from {number(interval.lower)} to {duration(interval.upper)}"


@describe.register
def _optimum(best: Optimum) -> list[str]:
    with worded(usual_life=best.cycle_length):
        return _optimum_lines(best)


def _optimum_lines(best: Optimum) -> list[str]:
    compared: list[Optimum | Baseline] = [best]
    advice = [f"{rule_in_words(best.policy)}."]
    if best.rule == "run_to_failure":
        advice = [f"{rule_in_words(best.policy)}: no planned replacement does better."]
    else:
        baselines = {
            "running to failure": best.run_to_failure,
            "the best age limit": best.age_limit,
            "the most precise cut-off with under 1% false positives": best.one_percent_rule,
        }
        for name, baseline in baselines.items():
            if baseline is not None and baseline.policy != compared[-1].policy:
                advice.append(_gain(baseline.saving, name))
                compared.append(baseline)
        if best.age_limit is not None and best.age_limit.rule == "run_to_failure":
            advice.append("Under this model, no age limit beats running to failure.")
    lines = [" ".join(advice), *rule_example(best.policy), *_yearly(best, best.run_to_failure)]
    lines += _remarks(best)
    labelled = [(rule_in_words(each.policy), each) for each in compared]
    if (naive := best.current_estimate) is not None:
        lines[0] += " " + _gain(naive.saving, "acting on the current estimate")
        labelled.insert(1, ("Act on the current estimate", naive))
    lines += [*rule_table(best.policy), "", *_comparison(labelled)]
    for title, rivals in (
        ("The best of each class:", best.classes),
        ("The frontier, by rising precision:", best.frontier),
    ):
        if rivals:
            labelled = [(rule_in_words(each.policy), each) for each in rivals]
            lines += ["", title, "", *_comparison(labelled)]
    return [*lines, *_curves(best)]


def _remarks(best: Optimum) -> list[str]:
    lines = on_the_calendar(best.replacement_age) if best.replacement_age else []
    setting = "interval" if best.replacement_age is None else "age"
    if best.near_optimal is not None:
        lines.append(f"Any {setting} {_span(best.near_optimal)} is within 1% of the best.")
    if best.limit_bounds is not None:
        lines.append(f"The confidence bounds on the best {setting} run {_span(best.limit_bounds)}.")
    if best.inspection_interval is not None:
        lines.append(f"Inspect every {duration(best.inspection_interval)}.")
    return [*lines, *(line for kind in KINDS for line in kind.remarks(best.message))]


def _curves(best: Optimum) -> list[str]:
    lines = []
    if (values := best.value_function) is not None:
        header = ["level", "cost to come", "with foresight", "run to failure"]
        lines += ["", *table(header, [[*map(number, row)] for row in zip(*values, strict=True)])]
    for title, curve in (("limit", best.cost_curve), ("inspection interval", best.interval_curve)):
        if curve is not None:
            points = [[number(limit), number(cost)] for limit, cost in zip(*curve, strict=True)]
            lines += ["", *table([title, "objective"], points)]
    return lines


@describe.register
def _evaluation(result: Evaluation) -> list[str]:
    compared: list[tuple[str, Performance[Any]]] = [("This policy", result)]
    verdict = []
    if (baseline := result.run_to_failure) is not None:
        compared.append((rule_in_words(baseline.policy), baseline))
        gain = _gain(baseline.saving, "running to failure")
        if result.cost_rate and not (baseline.cost_rate or baseline.saving):
            gain = "That is worse than running to failure, which costs nothing in the long run."
        verdict = ["", Verdict(gain), *_yearly(result, baseline)]
    lines = [*_comparison(compared), *verdict]
    names = _figures_of([result])
    if (sample := result.simulated) is not None:
        title = f"In {sample.cycles:,} simulated cycles, with {sample.failures:,} failures:"
        lines += ["", title, "", *_sample(sample, names)]
    if (sample := result.backtest) is not None:
        title = (
            f"On the records of {sample.cycles:,} units, with {sample.failures:,} failures "
            f"and {sample.unfinished:,} unfinished:"
        )
        lines += ["", title, "", *_sample(sample, names), *_tests(sample)]
    if result.classification is not None:
        lines += ["", *describe(result.classification)]
    return lines


def _sample(sample: SampledPerformance, names: Sequence[str]) -> list[str]:
    rows = [
        [_title(name), *map(_FIGURES[name][1], (each.value, each.lower, each.upper))]
        for name in names
        if (each := getattr(sample, name, None)) is not None
    ]
    return table(["figure", "estimate", "lower bound", "upper bound"], rows)


def _tests(sample: SampledPerformance) -> list[str]:
    rows = [
        [
            _FIGURES[name][0] if name in _FIGURES else name.replace("_", " "),
            *map(number, (it.statistic, it.p_value)),
        ]
        for name, it in sample.tests.items()
    ]
    return ["", *table(["figure", "recorded over predicted", "p-value"], rows)] if rows else []


def _row(priced: Optimum | Baseline) -> Row:
    shown, rule = _rule_of(priced.policy)
    row = row_of(priced, ("rule", "replacement_age", "replacement_interval"))
    row |= dict.fromkeys(_RULE_NAMES) | {priced.rule: shown.setting(rule)}
    return row | row_of(priced, ("inspection_interval", *_FIGURES))


@tables.register
def _optimum_tables(best: Optimum) -> dict[str, Columns]:
    rows = [{"policy": "best"} | _row(best)]
    for name in ("current_estimate", "age_limit", "one_percent_rule", "run_to_failure"):
        if (baseline := getattr(best, name)) is not None:
            rows.append({"policy": name, **_row(baseline), "saved_by_best": baseline.saving})
    found = {"policies": as_columns(rows)}
    for name, rivals in (("classes", best.classes), ("frontier", best.frontier)):
        if rivals:
            found[name] = as_columns([_row(each) for each in rivals])
    for name in ("cost_curve", "interval_curve", "value_function"):
        if (curve := getattr(best, name)) is not None:
            found[name] = {title: cells.tolist() for title, cells in curve._asdict().items()}
    return found


@tables.register
def _evaluation_tables(result: Evaluation) -> dict[str, Columns]:
    rows = [{"policy": "given"} | row_of(result, _FIGURES)]
    if (baseline := result.run_to_failure) is not None:
        figures = row_of(baseline, _FIGURES)
        rows.append({"policy": "run_to_failure", **figures, "saved_by_given": baseline.saving})
    found = {"policies": as_columns(rows)}
    for title in ("simulated", "backtest"):
        if (sample := getattr(result, title)) is not None:
            estimates = row_of(sample, _FIGURES).items()
            rows = [
                {"figure": name} | row_of(each, ESTIMATE_COLUMNS)
                for name, each in estimates
                if each
            ]
            found[title] = as_columns(rows)
    return found
