"""Fits fold by fold, and judges the remaining lives and the policies on the units left out."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, RefusalError, UnidentifiableError
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies import backtest, repeats
from wearline_service.policies.backtest import Histories, Replay
from wearline_service.policies.cycle import Cycle
from wearline_service.policies.sampling import SampledPerformance, with_bounds
from wearline_service.rpc import fields, kinds
from wearline_service.rpc.answers import estimate_message, if_finite
from wearline_service.rpc.protocol import Pricing, Tracker, UnitKind
from wearline_service.rpc.units import new_units
from wearline_service.rpc.validation import lives
from wearline_service.rpc.validation.folds import Part, size_of, splits

_DEFAULT_FOLDS = 5
# Units whose lives are predicted, over all folds: where each costs milliseconds, and where less.
_SLOW_PREDICTIONS, _QUICK_PREDICTIONS = 200, 1000
# Beyond this share of cycles with no recorded end, a cost would be mostly a guess.
_MOST_UNSEEN = 0.2
# A model fails only by a margin that both matters and is beyond chance.
_SURE, _LEAST_COVERAGE, _MOST_OVERRUN = 0.95, 0.8, 1.25
_OWN, _BY_AGE, _TO_FAILURE = "cost_rate", "age_limit_cost_rate", "run_to_failure_cost_rate"


def read_folds(request: v1.FitModelRequest) -> int:
    """Refuses what can be refused before any fit."""
    options, data = request.validation, getattr(request, fields.chosen(request, "data"))
    folds = options.folds if options.HasField("folds") else _DEFAULT_FOLDS
    checks.between("validation.folds", folds, 2, limits.FOLDS)
    if options.HasField("inspection_interval") and not options.HasField("costs"):
        raise InvalidInputError(
            "validation.costs", "is missing. An inspection_interval needs them."
        )
    rows, units = size_of(data)
    histories = int(units) if getattr(data, "unit", None) else rows
    checks.at_most(
        "validation", histories, limits.BACKTEST_HISTORIES, "histories", "Send a sample."
    )
    return folds


def validate(
    request: v1.FitModelRequest, kind: UnitKind, model: v1.Model, folds: int
) -> list[Notice]:
    """Writes the `validation` of the `model` that the request's data gave."""
    options, name = request.validation, fields.chosen(request, "data")
    trial, data = _Trial(request, kind, name, folds), getattr(request, name)
    try:
        for known, held_out in splits(data, folds, np.array(options.start_date), request.seed):
            trial.add_fold(known, held_out)
        return list(trial.write(model.validation))
    except RefusalError as error:
        if error.field.startswith("problem") and not error.field.startswith("problem.model"):
            error.field = error.field.replace("problem", "validation", 1)
        if error.field.startswith("validation"):
            raise
        model.ClearField("validation")
        message = f"The model could not be tried on held-out units, since in one fold {error}"
        return [Notice(Concern.NOT_COMPUTED, message)]


class _Trial:
    def __init__(self, request: v1.FitModelRequest, kind: UnitKind, name: str, folds: int) -> None:
        self._request, self._kind, self._name, self._folds = request, kind, name, folds
        self._confidence, self._units = fields.confidence(request), 0
        self._held_out: list[tuple[float, float]] = []
        """Each fold's units and failures."""
        self._predictions: list[lives.Predictions] = []
        self._promised: list[float] = []
        self._replays = defaultdict[str, list[Replay]](list)
        self._counts = defaultdict[str, list[tuple[Cycle[float], repeats.Recorded]]](list)
        self._pricings: dict[str, Pricing] = {}

    def add_fold(self, known: Part, held_out: Part) -> None:
        model = self._fitted(known)
        tracker = self._kind.tracker(model, None)
        histories = self._histories(tracker, held_out)
        most = (
            _SLOW_PREDICTIONS if tracker.units_at_once < _SLOW_PREDICTIONS else _QUICK_PREDICTIONS
        )
        self._predictions.append(
            lives.predictions(tracker, histories, -(-most // self._folds), self._units)
        )
        if self._request.validation.HasField("costs"):
            ages = _lifetimes(self._histories(tracker, known))
            self._add_policies(model, ages, held_out, histories)
        count = np.ones(histories.end_age.size) if histories.count is None else histories.count
        repaired = 0.0 if histories.repaired is None else histories.repaired.sum()
        self._held_out.append((count.sum(), float(count @ histories.failed) + repaired))
        self._units += histories.end_age.size

    def _fitted(self, known: Part) -> v1.Model:
        request = v1.FitModelRequest(seed=self._request.seed)
        known.write(getattr(request, self._name))
        return self._kind.fit(request, self._confidence).model

    def _histories(self, tracker: Tracker[Any], part: Part) -> Histories:
        table = v1.Backtest()
        part.write(getattr(table, self._name), tracker.history_fields)
        checkpoint()
        return tracker.read_histories(table)

    def _add_policies(
        self, model: v1.Model, known: v1.Lifetimes, held_out: Part, histories: Histories
    ) -> None:
        options = self._request.validation
        interval = fields.optional(options, "inspection_interval")
        problem = v1.Problem(model=model, costs=options.costs, inspection_interval=interval)
        optimum = self._kind.optimize(v1.OptimizePolicyRequest(problem=problem))
        self._promised.append(optimum.performance.cost_rate)
        own = self._kind.price(problem, optimum.policy)
        self._replay(_OWN, own, self._histories(own.tracker, held_out))
        if own.repeats:  # No lifetime model describes such units, so the rivals are the kind's own.
            by_own_age = optimum.age_limit if optimum.HasField("age_limit") else optimum
            self._replay(_BY_AGE, self._kind.price(problem, by_own_age.policy), histories)
            if optimum.HasField("run_to_failure"):
                idle = self._kind.price(problem, optimum.run_to_failure.policy)
                self._replay(_TO_FAILURE, idle, histories)
            return
        # The rivals know only the fitted units' ages, so this kind's misfit cannot weaken them.
        by_age = kinds.LIFETIME.unit_kind("")
        problem.ClearField("inspection_interval")
        problem.costs.ClearField("inspection")
        with suppress(UnidentifiableError):
            if by_age is not self._kind:
                request = v1.FitModelRequest(seed=self._request.seed, lifetimes=known)
                problem.model.CopyFrom(by_age.fit(request, self._confidence).model)
            limit = by_age.optimize(v1.OptimizePolicyRequest(problem=problem)).policy
            for name, policy in (
                (_BY_AGE, limit),
                (_TO_FAILURE, v1.Policy(run_to_failure=v1.RunToFailure())),
            ):
                self._replay(name, by_age.price(problem, policy), backtest.ages_only(histories))

    def _replay(self, name: str, pricing: Pricing, histories: Histories) -> None:
        self._pricings[name] = pricing
        if pricing.repeats:
            self._counts[name].append((pricing.repeats.cycle, pricing.repeats.recorded(histories)))
        else:
            new = new_units(pricing.tracker, histories.end_age.size)
            self._replays[name].append(backtest.replayed(pricing.tracker, new, histories))

    def _assessed(self, name: str) -> SampledPerformance:
        """One seed weighs each unit alike under every policy, which pairs them."""
        pricing, options = self._pricings[name], (self._confidence, self._request.seed)
        if pricing.repeats:
            return repeats.assessed(self._counts[name], pricing.terms.costs, *options)
        replay = Replay.joined(self._replays[name])
        return backtest.assessed(replay, pricing.simulator, pricing.terms, *options)

    def write(self, message: v1.Validation) -> Iterator[Notice]:
        found = lives.Predictions.joined(self._predictions) if self._predictions else None
        if found is None or not found.count.any():
            raise UnidentifiableError(
                "", "no unit was left to try. Give more units, or dates that differ."
            )
        message.folds, message.by_time = (
            len(self._held_out),
            bool(self._request.validation.start_date),
        )
        message.units, message.failures = np.sum(self._held_out, axis=0)
        message.coverage.CopyFrom(estimate_message(lives.coverage(found, self._confidence)))
        if (error := if_finite(lives.median_error(found))) is not None:
            message.median_error = error
        faults, sure = [], lives.coverage(found, _SURE)
        if sure.value < _LEAST_COVERAGE and (sure.upper or 1) < lives.COVERAGE:
            faults.append(
                f"only {sure.value:.0%} of true remaining lives were inside its 90% intervals"
            )
        if self._promised:
            faults += self._write_costs(message)
        message.passed = not faults
        if faults:
            text = f"On held-out units, {', and '.join(faults)}. Try another kind of model."
            yield Notice(Concern.FAILED_VALIDATION, text)

    def _write_costs(self, message: v1.Validation) -> list[str]:
        message.promised_cost_rate = promised = float(np.mean(self._promised))
        judged: dict[str, SampledPerformance] = {}
        folds = {name: len(it) for name, it in (self._replays | self._counts).items()}
        for name, tried in folds.items():
            with suppress(UnidentifiableError):
                sampled = self._assessed(name)
                if tried == len(self._held_out) and sampled.unseen <= _MOST_UNSEEN:
                    judged[name] = sampled
                    getattr(message, name).CopyFrom(estimate_message(sampled.figure("cost_rate")))
        if (own := judged.get(_OWN)) is None:
            return []
        if "failure_probability" in own.replicates:
            share = own.figure("failure_probability")
            message.failure_probability.CopyFrom(estimate_message(share))
        costs = own.replicates["cost_rate"]
        for name, rival in ((_BY_AGE, "age_limit"), (_TO_FAILURE, "run_to_failure")):
            if name in judged and judged[name].figure("cost_rate").value > 0:
                savings = 1 - costs / judged[name].replicates["cost_rate"]
                saving = with_bounds("saving", savings, self._confidence)
                getattr(message, f"saving_against_{rival}").CopyFrom(estimate_message(saving))
        cost = with_bounds("", costs, _SURE)
        if cost.value > _MOST_OVERRUN * promised and (cost.lower or 0) > promised:
            if not promised:
                return ["its policy was not free, as promised for units that may never fail"]
            return [f"its policy cost {cost.value / promised:.2f} times what was promised"]
        return []


def _lifetimes(histories: Histories) -> v1.Lifetimes:
    entry = np.zeros(histories.end_age.size) if histories.entry_age is None else histories.entry_age
    watched = histories.end_age > entry
    outcome = np.where(histories.failed, v1.Outcome.OUTCOME_FAILED, v1.Outcome.OUTCOME_SURVIVED)
    columns = {"age": histories.end_age, "outcome": outcome, "entry_age": entry}
    return v1.Lifetimes(**{name: column[watched].tolist() for name, column in columns.items()})
