"""What the ends of the histories add to the likelihood of a failure age or level."""

from typing import NamedTuple

import numpy as np
from scipy import special

from wearline_service.distributions.base import Distribution
from wearline_service.jumps.histories import AGE, LEVEL, UNRECORDED, JumpHistories
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint

_SIZE_GROUPS = 6
_WIDEST_RATIO = 1e12


class Terms(NamedTuple):
    """One cause's part in the likelihood of the histories' ends."""

    known: float
    """The log-likelihood of all that does not depend on an unrecorded cause."""
    rate: Array
    """The cause's part in the likelihood of each failure without one."""


class Ends:
    """The last age and level of each history, ready to be judged under many laws."""

    def __init__(self, histories: JumpHistories, first: Distribution, later: Distribution) -> None:
        """`first` and `later` are the laws of the waits."""
        age, level = histories.end_age, histories.end_level
        self._unknown = unknown = histories.failed & (histories.cause == UNRECORDED)
        self._of_age, of_level = histories.cause == AGE, histories.cause == LEVEL
        self.failures = int(histories.failed.sum())
        self.recorded = self.failures - int(unknown.sum())
        self._age = age
        self._shows = shows = histories.at_last_jump(histories.jump_age) == age

        waited = age - histories.at_last_jump(histories.jump_age, shows)
        pace = np.where(histories.counts > shows, later.hazard(waited), first.hazard(waited))
        usual = histories.waits.size / age.sum()
        pace = np.nan_to_num(pace, nan=usual).clip(usual / _WIDEST_RATIO, usual * _WIDEST_RATIO)
        self._pace, self._log_haste = pace, np.log(pace / usual)

        checkpoint()
        groups = np.array_split(np.sort(histories.sizes), min(_SIZE_GROUPS, histories.sizes.size))
        self._sizes = np.array([group.mean() for group in groups])
        self._weights = np.array([group.size for group in groups]) / histories.sizes.size
        before = histories.at_last_jump(histories.jump_level, of_level | (unknown & shows))
        self._held = np.where(of_level | unknown, before, level)
        self._reached = np.where(histories.counts > 0, level, histories.sizes.mean())
        self._of_level = of_level

    def age_terms(self, law: Distribution, log_odds: float) -> Terms:
        """A jump falls in the last row by chance, the likelier the higher the wait's hazard."""
        rows = self._of_age | self._unknown
        shows, odds = self._shows[rows], log_odds + self._log_haste[rows]
        # The density of a jump that shows is counted with the waits.
        chance = np.where(shows, special.expit(odds) / self._pace[rows], special.expit(-odds))
        rate, own = law.hazard(self._age[rows]) * chance, self._of_age[rows]
        known = np.log(rate[own]).sum() - law.cumulative_hazard(self._age[self._age > 0]).sum()
        return Terms(float(known), rate[~own])

    def level_terms(self, law: Distribution, log_odds: float) -> Terms:
        spent = np.zeros(self._held.size)
        spent[self._held > 0] = law.cumulative_hazard(self._held[self._held > 0])
        seen = self._of_level | (self._unknown & self._shows)
        unseen = self._unknown & ~self._shows
        rate = np.zeros(spent.size)
        rate[seen] = -np.expm1(spent[seen] - law.cumulative_hazard(self._reached[seen]))
        landings = self._held[unseen, None] + self._sizes
        beyond = law.cumulative_hazard(landings.ravel()).reshape(landings.shape)
        fatal = -np.expm1(spent[unseen, None] - beyond) @ self._weights
        rate[unseen] = self._pace[unseen] * fatal
        rate *= special.expit(np.where(self._shows, log_odds, -log_odds))
        return Terms(float(np.log(rate[self._of_level]).sum() - spent.sum()), rate[self._unknown])
