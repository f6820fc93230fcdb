"""The answers for several groups as one. A unit's id there is `GROUP: UNIT`."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from wearline import v1
from wearline.columns import GROUP_SEPARATOR, id_in_set, require_distinct
from wearline.errors import WearlineError
from wearline.results import Forecast, UnitUpdates
from wearline.results.updates import UnitUpdate

_FIGURES = ("failures", "planned_replacements", "spend")
_DEFAULT_LEVEL = 0.95
_NORMAL_FROM = 1000


def updates_by_group(
    updates: Iterable[UnitUpdate], names: Container[str]
) -> dict[str, dict[str, UnitUpdate]]:
    """Combined updates by group and by their own ids. Those of no group have an empty name."""
    found: dict[str, dict[str, UnitUpdate]] = {}
    for unit in updates:
        if unit.error is not None and (
            unit.id in names or GROUP_SEPARATOR not in unit.id
        ):  # It stood for a whole group.
            continue
        parts = unit.id.split(GROUP_SEPARATOR)
        heads = (GROUP_SEPARATOR.join(parts[:cut]) for cut in range(len(parts) - 1, 0, -1))
        name = next((head for head in heads if head in names), "")
        found.setdefault(name, {})[unit.id.removeprefix(name + GROUP_SEPARATOR)] = unit
    return found


def combined_updates(answers: Mapping[str, UnitUpdates | WearlineError]) -> UnitUpdates:
    return UnitUpdates(_joined(answers, v1.UpdatePosteriorResponse()))


def combined_forecasts(
    answers: Mapping[str, Forecast | WearlineError],
    confidence: float | None,
    service_level: float | None,
) -> Forecast:
    """Groups fail independently, so their means and variances add, and give the intervals."""
    response: v1.ForecastFleetResponse = _joined(answers, v1.ForecastFleetResponse())
    answered = [unit for unit in response.units if not unit.HasField("error")]
    for rank, unit in enumerate(sorted(answered, key=lambda unit: -unit.cost_saved), start=1):
        unit.rank = rank
    parts = [each.message for each in answers.values() if isinstance(each, Forecast)]
    tail = (1 - (confidence or _DEFAULT_LEVEL)) / 2
    for regime in ("forecast", "run_to_failure") if parts else ():
        needs = [getattr(part, regime) for part in parts]
        if len(needs) == 1:
            getattr(response, regime).CopyFrom(needs[0])
        else:
            _add_needs(needs, tail, service_level or _DEFAULT_LEVEL, getattr(response, regime))
    response.period_end.extend(parts[0].period_end if parts else ())
    return Forecast(response)


def _joined(answers: Mapping[str, Any], response: Any) -> Any:
    groups_warned: dict[tuple[int, str], list[str]] = {}
    for name, answer in answers.items():
        if isinstance(answer, WearlineError):
            response.units.add(id=name, error=v1.ItemError(field=answer.field, message=str(answer)))
            continue
        for unit in answer.message.units:
            response.units.append(unit)
            response.units[-1].id = id_in_set(name, unit.id)
        for warning in answer.message.warnings:
            groups_warned.setdefault((warning.code, warning.message), []).append(name)
    require_distinct("unit", [unit.id for unit in response.units], "Rename one of its groups.")
    for (code, message), names in groups_warned.items():
        response.warnings.add(code=code, message=f"For {', '.join(names):.200}: {message}")
    return response


def _add_needs(
    parts: Sequence[v1.FleetForecast], tail: float, service_level: float, total: v1.FleetForecast
) -> None:
    for field in v1.NeedVariances.DESCRIPTOR.fields_by_name:
        variances = np.sum([getattr(part.variances, field) for part in parts], axis=0)
        getattr(total.variances, field).extend(variances.tolist())
    means = {}
    for name in _FIGURES:
        each = [getattr(part, name) for part in parts]
        means[name] = np.sum([[*it.expected, it.total.value] for it in each], axis=0)
        pairs = list(zip(means[name].tolist(), getattr(total.variances, name), strict=True))
        quantile = _spend_quantile if name == "spend" else _count_quantile
        figures = getattr(total, name)
        figures.total.name = name
        *figures.expected[:], figures.total.value = means[name].tolist()
        *figures.lower[:], figures.total.lower = (quantile(*it, tail) for it in pairs)
        *figures.upper[:], figures.total.upper = (quantile(*it, 1 - tail) for it in pairs)
    both = (means["failures"] + means["planned_replacements"]).tolist()
    *total.spares[:], total.total_spares = (
        _count_quantile(*it, service_level)
        for it in zip(both, total.variances.replacements, strict=True)
    )


def _count_quantile(mean: float, variance: float, level: float) -> int:
    """Of the binomial, Poisson or negative binomial law with these moments."""
    if not 0 < mean < _NORMAL_FROM or variance < mean / 2:
        return max(round(mean + NormalDist().inv_cdf(level) * math.sqrt(variance)), 0)
    count = np.arange(math.ceil(mean + 10 * math.sqrt(variance) + 20))
    ratio = (count + mean / variance * (mean - count)) / (count + 1)
    logs = np.append(0, np.log(ratio[ratio > 0]).cumsum())
    cumulative = np.exp(logs - logs.max()).cumsum()
    return int(cumulative.searchsorted(level * cumulative[-1]))


def _spend_quantile(mean: float, variance: float, level: float) -> float:
    """As if it were a Poisson number of equal bills, smoothed unless there are few."""
    if not (mean > 0 and variance > 0):
        return mean
    bill, score = variance / mean, NormalDist().inv_cdf(level)
    if mean < 3 * bill:
        return bill * _count_quantile(mean / bill, mean / bill, level)
    return max(mean + score * math.sqrt(variance) + bill * (score**2 - 1) / 6, 0.0)
