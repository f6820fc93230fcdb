"""Results as tables of plain values, for pandas and spreadsheets. None is an empty cell."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import singledispatch
from typing import Any

import wearline
from wearline.results.base import Item
from wearline.results.performance import Performance

Row = dict[str, Any]
Columns = dict[str, list[Any]]

_ESTIMATE = ("value", "standard_error", "lower", "upper")
_SETTINGS = (
    "rule",
    "replacement_age",
    "replacement_interval",
    "hazard_limit",
    "level_limit",
    "score_cutoff",
    "inspection_interval",
)
_FIGURES = (
    "cost_rate",
    "discounted_cost",
    "one_cycle_cost_rate",
    "availability",
    "failure_probability",
    "cycle_length",
    "precision",
    "false_positive_rate",
    "penalized_cost",
)


@singledispatch
def tables(result: object) -> dict[str, Columns]:
    """A result's tables by name. The first is its main one."""
    raise TypeError(f"No tables are registered for {type(result).__name__}.")


def _read(source: object, names: Iterable[str]) -> Row:
    return {name: getattr(source, name, None) for name in names}


def _columns(rows: Sequence[Row], always: Sequence[str] = ()) -> Columns:
    """The columns `always`, then the others that have a value in some row."""
    filled = {name for row in rows for name, cell in row.items() if cell is not None}
    names = dict.fromkeys([*always, *(name for row in rows for name in row if name in filled)])
    return {name: [row.get(name) for row in rows] for name in names}


def _batch(
    items: Iterable[Item[Any]], read: Callable[[Any], Row], always: Sequence[str]
) -> Columns:
    rows, errors = [], []
    for item in items:
        errors.append(item.error and str(item.error))
        rows.append({"id": item.id} | ({} if errors[-1] else read(item)))
    return _columns(rows, ("id", *always)) | {"error": errors}


def _parameters(estimates: Mapping[str, wearline.Estimate]) -> Columns:
    rows = [{"parameter": name} | _read(each, _ESTIMATE) for name, each in estimates.items()]
    return _columns(rows, ("parameter", *_ESTIMATE))


@tables.register
def _classifier(fit: wearline.ClassifierFit) -> dict[str, Columns]:
    names, weights = ("standardized_weight", "mean_absolute_shap", "mean"), fit.weights
    rows = [
        {"feature": name, "weight": weights.get(name)} | _read(each, names)
        for name, each in fit.features.items()
    ]
    return {"features": _columns(rows)}


@tables.register
def _alert_history(fit: wearline.AlertHistoryFit) -> dict[str, Columns]:
    rates = _read(fit, ("precision", "recall", "first_visit_fix_rate", "unused_parts_rate"))
    known = {name: each for name, each in rates.items() if each is not None}
    return {"parameters": _parameters(known | fit.parameters)}


@tables.register
def _fit(fit: wearline.Fit) -> dict[str, Columns]:
    found = {"parameters": _parameters(fit.parameters)}
    if isinstance(fit, wearline.LifetimeFit) and fit.ranking:
        names = ("family", "log_likelihood", "aicc", "error")
        found["ranking"] = _columns([_read(each, names) for each in fit.ranking])
    return found


def _policy(name: str, policy: Performance[Any]) -> Row:
    return {"policy": name} | _read(policy, (*_SETTINGS, *_FIGURES))


@tables.register
def _optimum(best: wearline.Optimum) -> dict[str, Columns]:
    rows = [_policy("best", best)]
    for name in ("current_estimate", "age_limit", "one_percent_rule", "run_to_failure"):
        if (baseline := getattr(best, name)) is not None:
            rows.append(_policy(name, baseline) | {"saved_by_best": baseline.saving})
    found = {"policies": _columns(rows)}
    for name, rivals in (("classes", best.classes), ("frontier", best.frontier)):
        if rivals:
            found[name] = _columns([_read(each, (*_SETTINGS, *_FIGURES)) for each in rivals])
    for name in ("cost_curve", "interval_curve", "value_function"):
        if (curve := getattr(best, name)) is not None:
            found[name] = {title: cells.tolist() for title, cells in curve._asdict().items()}
    return found


@tables.register
def _evaluation(result: wearline.Evaluation) -> dict[str, Columns]:
    rows = [_policy("given", result)]
    if (baseline := result.run_to_failure) is not None:
        figures = _read(baseline, _FIGURES)
        rows.append({"policy": "run_to_failure", **figures, "saved_by_given": baseline.saving})
    found = {"policies": _columns(rows)}
    for title in ("simulated", "backtest"):
        if (sample := getattr(result, title)) is not None:
            estimates = _read(sample, _FIGURES).items()
            found[title] = _columns(
                [{"figure": name} | _read(each, _ESTIMATE) for name, each in estimates if each]
            )
    return found


def _update(unit: wearline.UnitUpdate) -> Row:
    row = _read(unit, ("failed", "age", "level", "wear", "mode", "risk_score"))
    if (life := unit.remaining_life) is not None:
        row |= {"median_life": life.median, "risk": life.risk}
        row |= {f"life_at_{chance:.10g}": time for chance, time in life.quantiles.items()}
    row |= {name: each.value for name, each in unit.parameters.items()}
    return row | _read(unit.decision, ("action", "due_in"))


@tables.register
def _updates(updates: wearline.UnitUpdates) -> dict[str, Columns]:
    return {"units": _batch(updates, _update, ("failed", "age", "median_life"))}


def _decision(decision: wearline.AlertDecision) -> Row:
    row = _read(decision, ("action", "probability", "value_of_information", "downtime_avoided"))
    for action in ("dismiss", "dispatch", "combine"):
        figures = _read(getattr(decision, action), ("cost", "downtime", "threshold"))
        row |= {f"{action}_{name}": value for name, value in figures.items()}
    return row | _read(decision, ("latest_visit", "dismissal_reason", "explanation"))


@tables.register
def _decisions(decisions: wearline.AlertDecisions) -> dict[str, Columns]:
    always = ("action", "probability", "value_of_information")
    return {"alerts": _batch(decisions, _decision, always)}


@tables.register
def _forecast(forecast: wearline.Forecast) -> dict[str, Columns]:
    names = ["rank", "due_in", "risk", "cost_saved", *(["in_budget"] if forecast.budget else [])]
    ends = forecast.period_end.tolist()
    periods: Columns = {"period": list(range(1, len(ends) + 1)), "end": ends}
    for prefix, needs in (("", forecast), ("run_to_failure_", forecast.run_to_failure)):
        for name in (
            ("failures", "spend") if prefix else ("failures", "planned_replacements", "spend")
        ):
            figures = getattr(needs, name)
            periods[f"{prefix}{name}"] = figures.expected.tolist()
            periods[f"{prefix}{name}_lower"] = figures.lower.tolist()
            periods[f"{prefix}{name}_upper"] = figures.upper.tolist()
        periods[f"{prefix}spares"] = needs.spares.tolist()
    return {"units": _batch(forecast, lambda unit: _read(unit, names), names), "periods": periods}
