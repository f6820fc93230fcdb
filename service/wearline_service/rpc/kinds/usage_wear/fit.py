"""FitModel for event logs of usage."""

from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.notices import Concern, Notice
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, estimate_message, if_finite
from wearline_service.rpc.laws import write_law
from wearline_service.usage.fitting.chain import ChainFit, RatioTest, fit_chain
from wearline_service.usage.fitting.likelihood import FAMILIES
from wearline_service.usage.fitting.wear import fit_wear
from wearline_service.usage.log import EventLog, checked_log

_COLUMNS = ("unit", "age", "mode", "outcome", "mode_names")
_OUTCOMES = range(v1.Outcome.OUTCOME_FAILED, v1.Outcome.OUTCOME_SURVIVED + 1)


def read_log(message: v1.UsageLog) -> EventLog:
    """A log without fitting options. Call this within the message's path."""
    fields.allow_only(message, _COLUMNS, "a backtest")
    return _read_events(message)


def _read_events(message: v1.UsageLog) -> EventLog:
    rows = fields.count_rows(message, "unit", "the unit of each event")
    _check_names("mode_names", message.mode_names)
    checks.same_length("mode", message.mode, "unit", rows)
    return checked_log(
        np.asarray(message.unit, dtype=np.int64),
        fields.column(message, "age", "unit"),
        np.asarray(message.mode, dtype=np.int64),
        tuple(message.mode_names),
        fields.outcome_column(message, "unit", _OUTCOMES) == v1.Outcome.OUTCOME_FAILED,
    )


def _check_names(field: str, names: Sequence[str]) -> None:
    checks.at_most(field, len(names), limits.MODES, "modes", "Merge like modes.")
    for at, name in enumerate(names):
        place = f"{field}[{at}]"
        checks.at_most(place, len(name), limits.MODE_CHARACTERS, "characters", "Shorten it.")
        if not name or name in names[:at]:
            raise InvalidInputError(place, "is empty or comes twice. Give each mode its own name.")


def _known_rates(message: v1.UsageLog, names: tuple[str, ...]) -> dict[int, float]:
    _check_names("known_modes", [mode.name for mode in message.known_modes])
    known = {}
    for at, mode in enumerate(message.known_modes):
        with Within(f"known_modes[{at}]"):
            if mode.name not in names:
                problem = f"no time is spent in {mode.name!r}. Give one of {list(names)!r:.300}."
                raise InvalidInputError("name", problem)
            known[names.index(mode.name)] = checks.non_negative("wear_rate", mode.wear_rate)
    return known


def _family(message: v1.UsageLog) -> str:
    number = message.capacity_family or v1.Family.FAMILY_WEIBULL
    if (family := fields.word_of(message, "capacity_family", number)) not in FAMILIES:
        raise InvalidInputError("capacity_family", f"is {family}. Use: {', '.join(FAMILIES)}.")
    return family


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    message = request.usage_log
    with Within("usage_log"):
        log = _read_events(message)
        wear = fit_wear(log, _known_rates(message, log.names), _family(message), confidence)
        chain = fit_chain(log)
    response = v1.FitModelResponse(
        log_likelihood=wear.log_likelihood + chain.log_likelihood,
        parameters=map(estimate_message, wear.estimates),
        usage_wear=_report(log, chain, wear.equal_rates_test),
    )
    model = response.model.usage_wear
    for name, rate in zip(log.names, wear.rates, strict=True):
        model.modes.add(name=name, wear_rate=rate)
    model.rates.extend(chain.rates.ravel())
    model.initial.extend(chain.initial)
    write_law(wear.capacity, model.capacity)
    add_warnings(response.warnings, [*wear.notices, *chain.notices, *_left_out(message, log)])
    return response


def _left_out(message: v1.UsageLog, log: EventLog) -> list[Notice]:
    unused = [name for name in message.mode_names if name not in log.names]
    text = f"No time is spent in {unused!r:.300}, so the model leaves them out."
    return [Notice(Concern.SPARSE_DATA, text)] if unused else []


def _report(log: EventLog, chain: ChainFit, equal_rates: RatioTest | None) -> v1.UsageReport:
    report = v1.UsageReport(
        histories=int(log.history[-1]) + 1,
        failures=int(log.failed.sum()),
        equal_rates_test=_test("equal_rates", equal_rates),
    )
    stays = np.bincount(log.mode)
    failures = np.bincount(log.mode[log.failed], minlength=len(log.names))
    for mode, name in enumerate(log.names):
        departures = chain.jumps[mode].sum()
        report.modes.add(
            name=name,
            stays=int(stays[mode]),
            time=chain.time[mode],
            failures=int(failures[mode]),
            stationary_probability=chain.stationary[mode],
            mean_holding_time=if_finite(chain.time[mode] / departures),
            jump_probabilities=chain.jumps[mode] / max(departures, 1),
            exponential_test=_test("exponential", chain.exponential_tests[mode]),
        )
    return report


def _test(name: str, test: RatioTest | None) -> v1.HypothesisTest | None:
    if test is None:
        return None
    return v1.HypothesisTest(
        name=name, statistic=test.statistic, p_value=test.p_value, degrees_of_freedom=test.freedom
    )
