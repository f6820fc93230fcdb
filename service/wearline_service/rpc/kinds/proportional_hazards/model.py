"""`ProportionalHazards` messages to models."""

from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.hazards.model import (
    GREATEST_SCORE,
    Bands,
    Process,
    ProportionalHazards,
    Regression,
)
from wearline_service.numerics.arrays import Array
from wearline_service.rpc import fields
from wearline_service.rpc.chains import read_rates, read_shares, read_square

USER = "a proportional hazards model"


def read_model(model: v1.Model, place: str, interval: float | None = None) -> ProportionalHazards:
    """`interval` is the chain's if the model needs none of its own."""
    message = model.proportional_hazards
    with Within(f"{place}.proportional_hazards"):
        regression = _read_regression(message)
        if message.HasField("process"):
            with Within("process"):
                return ProportionalHazards(regression, _read_process(message.process, regression))
        if regression.names:
            raise InvalidInputError(
                "process", "is missing, so the readings' future is unknown. Fit or give one."
            )
    one, step = np.ones(1), interval or regression.scale / 20
    return ProportionalHazards(regression, Process(step, 0 * one, one, 0 * one, one[None, None]))


def _read_regression(message: v1.ProportionalHazards) -> Regression:
    covariates = message.covariates
    checks.at_most("covariates", len(covariates), limits.COVARIATES, "entries", "Give fewer.")
    names = tuple(covariate.name for covariate in covariates)
    for index, covariate in enumerate(covariates):
        with Within(f"covariates[{index}]"):
            if not covariate.name or covariate.name in names[:index]:
                raise InvalidInputError("name", "is empty or repeated. Give each its own name.")
            checks.finite("coefficient", covariate.coefficient)
            checks.finite("reference", covariate.reference)
    return Regression(
        checks.between("shape", message.shape, 0.02, 1000),
        checks.positive("scale", message.scale),
        names,
        np.array([covariate.coefficient for covariate in covariates]),
        np.array([covariate.reference for covariate in covariates]),
    )


def _read_process(message: v1.CovariateProcess, regression: Regression) -> Process:
    interval, states = checks.positive("interval", message.interval), len(message.states)
    checks.not_empty("states", message.states, "at least one")
    checks.at_most("states", states, limits.STATES, "entries", "Band the risk score instead.")
    checks.not_empty("periods", message.periods, "at least one")
    checks.at_most("periods", len(message.periods), limits.AGE_PERIODS, "entries", "Merge some.")
    scores, transitions = [], []
    for index, state in enumerate(message.states):
        with Within(f"states[{index}]"):
            scores.append(_read_score(state, regression))
    starts = np.array([period.start_age for period in message.periods])
    for index, period in enumerate(message.periods):
        with Within(f"periods[{index}]"):
            if not (starts[index - 1] < starts[index] < np.inf if index else starts[0] == 0):
                raise InvalidInputError("start_age", "is out of order. Give rising ages from 0.")
            transitions.append(_read_transitions(period, states, interval))
    return Process(
        interval,
        np.array(scores),
        read_shares("initial", message.initial, states),
        starts,
        np.array(transitions),
        _read_bands(message.bands, regression, states),
        _typical_values(message.states, regression),
    )


def _typical_values(states: Sequence[v1.CovariateState], regression: Regression) -> Array | None:
    if any(len(state.values) != len(regression.names) for state in states):
        return None
    values = np.array([state.values for state in states])
    for index, row in enumerate(values):
        checks.finite_column(f"states[{index}].values", row)
    return values


def _read_score(state: v1.CovariateState, regression: Regression) -> float:
    if state.HasField("risk_score"):
        return checks.between("risk_score", state.risk_score, -GREATEST_SCORE, GREATEST_SCORE)
    checks.same_length("values", state.values, "covariates", len(regression.names))
    return checked_score("values", regression.risk_score(np.array(state.values)[:, None]).item())


def checked_score(field: str, score: float) -> float:
    if not abs(score) <= GREATEST_SCORE:
        raise InvalidInputError(
            field,
            f"give a risk score of {score:.4g}; the limit is ±{GREATEST_SCORE:g}. "
            "Check the readings' units, and the model's references.",
        )
    return score


def _read_transitions(period: v1.AgePeriod, states: int, interval: float) -> Array:
    if bool(period.rates) == bool(period.probabilities):
        raise InvalidInputError("", "needs either probabilities or rates. Give one of them.")
    if period.probabilities:
        rows = read_square("probabilities", period.probabilities, states)
        return np.array(
            [read_shares("probabilities", row, states, at * states) for at, row in enumerate(rows)]
        )
    from scipy.linalg import expm  # Slow to import, and most models have probabilities.

    rates = read_rates("rates", period.rates, states) * interval
    if np.abs(rates).max() > 1e9:
        raise InvalidInputError("rates", "allow over 1e9 moves in an interval. Check their unit.")
    moves: Array = np.asarray(expm(rates), dtype=float).clip(0)
    moves /= moves.sum(axis=1, keepdims=True)
    return moves


def _read_bands(
    messages: Sequence[v1.Bands], regression: Regression, states: int
) -> tuple[Bands, ...]:
    bands, combinations = [], 1
    for index, message in enumerate(messages):
        with Within(f"bands[{index}]"):
            if message.covariate and message.covariate not in regression.names:
                raise InvalidInputError("covariate", "is not one of the model's. Give its name.")
            cuts = np.array(message.cuts)
            checks.finite_column("cuts", cuts)
            if (np.diff(cuts) <= 0).any():
                raise InvalidInputError("cuts", "are out of order. Give rising values.")
            part = _read_part(message, regression)
        position = regression.names.index(message.covariate) if message.covariate else None
        bands.append(Bands(position, cuts, part))
        combinations = min(combinations * (cuts.size + 1), 10**9)
    if bands and combinations != states:
        raise InvalidInputError(
            "bands",
            f"make {combinations:,} combinations, but there are {states} states. Give one each.",
        )
    return tuple(bands)


def _read_part(message: v1.Bands, regression: Regression) -> Regression | None:
    if not (names := set(message.score_of)):
        return None
    if message.covariate:
        raise InvalidInputError("score_of", "does not go with covariate. Give one of them.")
    if not names <= set(regression.names):
        raise InvalidInputError("score_of", "names an unknown covariate. Give the model's names.")
    return regression.part(np.array([name in names for name in regression.names]))


def covariate_positions(regression: Regression, names: Sequence[str]) -> list[int]:
    """Where each of the model's covariates is among the caller's columns."""
    return [fields.position_of("covariates", names, name) for name in regression.names]
