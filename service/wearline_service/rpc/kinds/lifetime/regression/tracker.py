"""Units whose covariates are known."""

from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.lifetimes.regression.control import (
    ExposureFollower,
    Exposures,
    StretchedLives,
)
from wearline_service.lifetimes.regression.model import GREATEST_FACTOR, Regression
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.policies.backtest import Histories
from wearline_service.policies.rules import Rule
from wearline_service.policies.tracking import UNREAD, Readings
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.lifetime.data import read_records
from wearline_service.rpc.kinds.lifetime.regression.model import USER, check_factors, read_terms_of
from wearline_service.rpc.kinds.lifetime.tracker import histories_of, rare_ages
from wearline_service.rpc.protocol import Outlook, Tracker

_UNKNOWN = Notice(
    Concern.FILLED_GAP,
    "The unit has no covariates, so it is taken to have the references. Give them, at age 0.",
)


class RegressionTracker(ExposureFollower, Tracker[Exposures]):
    history_fields = ("age", "outcome", "entry_age", "count", "last_seen_age", "covariates")
    most_units, units_at_once = limits.BATCH, 4096

    def __init__(self, model: Regression, rule: Rule) -> None:
        super().__init__(model.life, rule)
        self._model = model

    def read_conditions(self, conditions: Sequence[v1.Condition]) -> Exposures:
        return Exposures.of_rows(map(_read_condition, conditions))

    def write_conditions(self, states: Exposures, columns: v1.ConditionColumns) -> None:
        for age, seen, failed, used, factor in zip(*vars(states).values(), strict=True):
            exposure = v1.Exposure(age=seen, reference_age=used, life_factor=factor)
            columns.rows.add(
                age=age, failed=bool(failed), exposure=None if seen == UNREAD else exposure
            )

    def read_values(self, readings: v1.Readings) -> Array:
        fields.allow_only(readings, ("age", "covariates"), USER)
        checks.not_empty("age", readings.age, "the age from which the covariates hold")
        return self._factors(readings)

    def _factors(self, table: v1.CovariateLifetimes | v1.Readings) -> Array:
        factors = self._model.life_factors(read_terms_of(self._model.covariates, table))
        return check_factors("covariates", factors)[:, None]

    def read_histories(self, backtest: v1.Backtest) -> Histories:
        records = read_records(backtest.covariate_lifetimes)
        factors = self._factors(backtest.covariate_lifetimes)
        factors, size = factors if records.kept is None else factors[records.kept], records.age.size
        return histories_of(records, Readings(np.arange(size), np.zeros(size), factors))

    def outlook(self, states: Exposures) -> Outlook:
        used = states.reference_age
        hazard = self.life.hazard(used) / states.factor
        notices = [(row, _UNKNOWN) for row in np.flatnonzero(states.read_at == UNREAD).tolist()]
        notices += rare_ages(self.life, used)
        return Outlook(StretchedLives(self.life, states), hazard, notices)


def _read_condition(given: v1.Condition) -> Sequence[object]:
    fields.allow_only(given, ("age", "failed", "exposure"), USER)
    age, exposure = checks.non_negative("age", given.age), given.exposure
    if not given.HasField("exposure"):
        return age, UNREAD, given.failed, 0.0, 1.0
    seen = checks.non_negative("exposure.age", exposure.age)
    used = checks.non_negative("exposure.reference_age", exposure.reference_age)
    ends = 1 / GREATEST_FACTOR, GREATEST_FACTOR
    factor = checks.between("exposure.life_factor", exposure.life_factor, *ends)
    return max(age, seen), seen, given.failed, used, factor
