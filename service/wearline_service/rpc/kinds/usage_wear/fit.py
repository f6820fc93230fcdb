"""FitModel for event logs of usage."""

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.errors import InvalidInputError, Within
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.significance import Significance
from wearline_service.rpc import fields
from wearline_service.rpc.answers import (
    add_warnings,
    estimate_message,
    if_finite,
    significance_message,
)
from wearline_service.rpc.kinds.usage_wear.data import check_mode_names, read_events
from wearline_service.rpc.laws import write_law
from wearline_service.usage.fitting.chain import ChainFit, fit_chain
from wearline_service.usage.fitting.likelihood import FAMILIES
from wearline_service.usage.fitting.wear import fit_wear
from wearline_service.usage.log import EventLog


def _known_rates(message: v1.UsageLog, names: tuple[str, ...]) -> dict[int, float]:
    check_mode_names("known_modes", [mode.name for mode in message.known_modes])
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
        log = read_events(message)
        wear = fit_wear(log, _known_rates(message, log.names), _family(message), confidence)
        chain = fit_chain(log)
    response = v1.FitModelResponse(
        log_likelihood=wear.log_likelihood + chain.log_likelihood,
        parameters=map(estimate_message, wear.estimates),
        usage_wear=_report(log, chain, wear.equal_rates_test),
    )
    response.model.evidence.oldest_age = log.end_age.max()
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


def _report(log: EventLog, chain: ChainFit, equal_rates: Significance | None) -> v1.UsageReport:
    report = v1.UsageReport(
        histories=int(log.history[-1]) + 1,
        failures=int(log.failed.sum()),
        equal_rates_test=significance_message(equal_rates) if equal_rates else None,
    )
    stays = np.bincount(log.mode)
    failures = np.bincount(log.mode[log.failed], minlength=len(log.names))
    for mode, name in enumerate(log.names):
        departures, test = chain.jumps[mode].sum(), chain.exponential_tests[mode]
        report.modes.add(
            name=name,
            stays=int(stays[mode]),
            time=chain.time[mode],
            failures=int(failures[mode]),
            stationary_probability=chain.stationary[mode],
            mean_holding_time=if_finite(chain.time[mode] / departures),
            jump_probabilities=chain.jumps[mode] / max(departures, 1),
            exponential_test=significance_message(test) if test else None,
        )
    return report
