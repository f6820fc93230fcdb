"""Policies, and what they achieve."""

from collections.abc import Callable, Sequence
from typing import Any

import wearline
from wearline import v1
from wearline.present.base import NEVER, describe, in_words
from wearline.present.text import Verdict, number, percent, table
from wearline.results.performance import Performance

_WINDOWS_SHOWN = 40
_AGES_SHOWN = 12
_VOLATILITIES_SHOWN = 5


def _when(rule: v1.HazardLimit | v1.ReplacementWindows) -> str:
    return "at an inspection " if rule.only_at_inspections else ""


def _rectangle(rule: v1.Rectangle) -> str:
    limits = [f"{field.name} {number(value)}" for field, value in rule.ListFields()]
    return f"Replace at {' or '.join(limits)}"


RULES: dict[str, Callable[[Any], str]] = {
    "run_to_failure": lambda rule: "Only repair" if rule.minimal_repair else "Run to failure",
    "age_limit": lambda rule: f"Replace at age {number(rule.age)}",
    "block": lambda rule: f"Replace all units every {number(rule.interval)}",
    "minimal_repair": lambda rule: f"Repair, and replace every {number(rule.interval)}",
    "hazard_limit": lambda rule: (
        f"Replace {_when(rule)}once the hazard reaches {number(rule.hazard)}"
    ),
    "wear_limits": lambda _: "Replace at the wear limit of each mode",
    "replacement_windows": lambda rule: f"Replace {_when(rule)}by age and state",
    "level_limit": lambda rule: f"Replace once an inspection finds level {number(rule.level)}",
    "learning_limits": lambda _: "Replace at a level that depends on the unit's readings",
    "rectangle": _rectangle,
    "survival_contour": lambda rule: f"Replace once survival falls to {number(rule.probability)}",
    "line": lambda rule: (
        f"Replace once level + age / {number(rule.slope)} reaches {number(rule.intercept)}"
    ),
    "boundary": lambda _: "Replace at an age that falls with the level",
    "score_cutoff": lambda rule: f"Act on scores from {number(rule.score)}",
}
"""Each rule of `Policy` in words. One that is not here shows as its name."""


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


def rule_in_words(policy: v1.Policy) -> str:
    name = policy.WhichOneof("rule")
    if name is None:
        return "A policy newer than this client (see the JSON)"
    return RULES[name](getattr(policy, name)) if name in RULES else in_words(name)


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
    return table(["policy", *(_FIGURES[name][0] for name in names)], rows)


def _gain(saving: float, baseline: str) -> str:
    if not saving:
        return f"That is no better or worse than {baseline}."
    return f"That is {percent(abs(saving))} {'better' if saving > 0 else 'worse'} than {baseline}."


def _span(interval: wearline.Interval) -> str:
    end = "upwards" if interval.upper is None else f"to {number(interval.upper)}"
    return f"from {number(interval.lower)} {end}"


@describe.register
def _optimum(best: wearline.Optimum) -> list[str]:
    compared: list[wearline.Optimum | wearline.Baseline] = [best]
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
    lines = [" ".join(advice), *_remarks(best)]
    labelled = [(rule_in_words(each.policy), each) for each in compared]
    if (naive := best.current_estimate) is not None:
        lines[0] += " " + _gain(naive.saving, "acting on the current estimate")
        labelled.insert(1, ("Act on the current estimate", naive))
    lines += [*_rule_table(best.policy), "", *_comparison(labelled)]
    for title, rivals in (
        ("The best of each class:", best.classes),
        ("The frontier, by rising precision:", best.frontier),
    ):
        if rivals:
            lines += [
                "",
                title,
                "",
                *_comparison([(rule_in_words(each.policy), each) for each in rivals]),
            ]
    return [*lines, *_curves(best)]


def _remarks(best: wearline.Optimum) -> list[str]:
    lines = []
    if best.predictor_value:
        per_case = any(warning.code == "not_computed" for warning in best.warnings)
        basis = "case" if per_case else "unit of time"
        lines.append(f"The predictor is worth {number(best.predictor_value)} per {basis}.")
    setting = "interval" if best.replacement_age is None else "age"
    if best.near_optimal is not None:
        lines.append(f"Any {setting} {_span(best.near_optimal)} is within 1% of the best.")
    if best.limit_bounds is not None:
        lines.append(f"The confidence bounds on the best {setting} run {_span(best.limit_bounds)}.")
    if best.inspection_interval is not None:
        lines.append(f"Inspect every {number(best.inspection_interval)}.")
    if (line := best.warning_line) is not None:
        slope = f"{'-' if line.slope < 0 else '+'} {number(abs(line.slope))}"
        lines.append(f"The warning line: risk score = {number(line.intercept)} {slope} ln(age).")
    return lines


def _rule_table(policy: v1.Policy) -> list[str]:
    if policy.HasField("replacement_windows"):
        return ["", *_windows(policy.replacement_windows)]
    if policy.HasField("learning_limits"):
        return ["", *_learning_limits(policy.learning_limits)]
    if policy.HasField("boundary"):
        return ["", *_boundary(policy.boundary)]
    return []


def _curves(best: wearline.Optimum) -> list[str]:
    lines = []
    if (values := best.value_function) is not None:
        header = ["level", "cost to come", "with foresight", "run to failure"]
        lines += ["", *table(header, [[*map(number, row)] for row in zip(*values, strict=True)])]
    for title, curve in (("limit", best.cost_curve), ("inspection interval", best.interval_curve)):
        if curve is not None:
            points = [[number(limit), number(cost)] for limit, cost in zip(*curve, strict=True)]
            lines += ["", *table([title, "objective"], points)]
    return lines


def _spread_over(count: int, most: int) -> list[int]:
    return sorted({round(step * (count - 1) / (most - 1)) for step in range(most)})


def _learning_limits(rule: v1.LearningLimits) -> list[str]:
    titles = [f"at volatility {number(each)}" for each in rule.volatility] or ["level"]
    shown = _spread_over(len(titles), _VOLATILITIES_SHOWN)
    rows = [
        [number(rule.age[row]), *(number(rule.level[row * len(titles) + at]) for at in shown)]
        for row in _spread_over(len(rule.age), _AGES_SHOWN)
    ]
    lines = table(["age", *(titles[at] for at in shown)], rows)
    return ["The level at which to replace (the JSON has the whole table):", "", *lines]


def _boundary(rule: v1.Boundary) -> list[str]:
    shown = _spread_over(len(rule.level), _AGES_SHOWN)
    rows = [[number(rule.level[at]), number(rule.age[at])] for at in shown]
    rest = [f"The JSON has all {len(rule.level):,} steps."] if len(rows) < len(rule.level) else []
    return [*table(["at level", "replace from age"], rows), *rest]


def _windows(rule: v1.ReplacementWindows) -> list[str]:
    rows = [
        [str(state), number(opens), "onwards" if closes >= NEVER else number(closes)]
        for state, opens, closes in zip(rule.state, rule.from_age, rule.until_age, strict=True)
    ]
    rest = [f"The JSON has all {len(rows):,} windows."] if len(rows) > _WINDOWS_SHOWN else []
    return [*table(["state", "replace from age", "until"], rows[:_WINDOWS_SHOWN]), *rest]


@describe.register
def _evaluation(result: wearline.Evaluation) -> list[str]:
    compared: list[tuple[str, Performance[Any]]] = [("This policy", result)]
    verdict = []
    if (baseline := result.run_to_failure) is not None:
        compared.append((rule_in_words(baseline.policy), baseline))
        verdict = ["", Verdict(_gain(baseline.saving, "running to failure"))]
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
        lines += ["", title, "", *_sample(sample, names)]
    if result.classification is not None:
        lines += ["", *describe(result.classification)]
    return lines


def _sample(sample: wearline.SampledPerformance, names: Sequence[str]) -> list[str]:
    rows = [
        [_FIGURES[name][0], *map(_FIGURES[name][1], (each.value, each.lower, each.upper))]
        for name in names
        if (each := getattr(sample, name, None)) is not None
    ]
    return table(["figure", "estimate", "lower bound", "upper bound"], rows)
