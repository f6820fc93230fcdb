"""The laws of the remaining life and of the time to a visit. Each censors the other."""

from collections.abc import Sequence
from dataclasses import dataclass

from wearline_service.alerts.fitting.history import AlertHistory, recorded
from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.fitting.fit import COMMON, Ranking, fit_best
from wearline_service.lifetimes.records import Records
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint

FAMILIES = (*COMMON, "gompertz", "normal")
_ENOUGH_TIMES = 10


@dataclass(frozen=True)
class LawFit:
    """The ranked families for one time, and how many times were seen or censored."""

    ranking: Ranking
    observed: int
    censored: int


def fit_law(
    history: AlertHistory, name: str, families: Sequence[str]
) -> tuple[LawFit | None, list[Notice]]:
    """`name` is the law's field in `AlertTiming`. No families means the common ones."""
    checkpoint()
    if name == "remaining_life":
        return _fit(name, history.open_for, history.true, history.failed_first, families)
    return _fit(name, history.open_for, history.dispatched, history.visited_first, families)


def _fit(
    name: str, time: Array, at_risk: Mask, seen: Mask, families: Sequence[str]
) -> tuple[LawFit | None, list[Notice]]:
    rows = at_risk & (time > 0)
    records = Records(time[rows], seen[rows])
    ranking = _ranking(records, families)
    observed = int(records.failures)
    if ranking is None:
        message = (
            f"{name} was seen in {observed:,} alerts, whose times do not determine its law. "
            f"Give the law with each request{', or name a simpler family' if observed else ''}."
        )
        return None, [Notice(Concern.NOT_COMPUTED, message)]
    fit = LawFit(ranking, observed, records.age.size - observed)
    untimed = int((at_risk & ~recorded(time)).sum())
    return fit, _notices(name, fit, records, untimed)


def _ranking(records: Records, families: Sequence[str]) -> Ranking | None:
    if records.failures == 0:
        return None
    try:
        ranking = fit_best(records, families or COMMON)
    except UnidentifiableError:
        return None
    # An exponential law that wins unopposed, as when all times are equal, is no finding.
    unopposed = not families and [each.family for each in ranking.fits] == ["exponential"]
    return None if unopposed else ranking


def _notices(name: str, fit: LawFit, records: Records, untimed: int) -> list[Notice]:
    notices = [
        Notice(Concern.CANDIDATE_FAILED, f"The data do not determine a {family} law of {name}.")
        for family in fit.ranking.failures
    ]
    if fit.observed < _ENOUGH_TIMES:
        message = f"{name} was seen in only {fit.observed} alerts, so its law is rough."
        notices.append(Notice(Concern.FEW_FAILURES, message))
    if untimed:
        message = (
            f"{untimed:,} alerts have no time, and were left out of {name}. If something else "
            "ended them first, the law is too short: give the time of that failure, visit or close."
        )
        notices.append(Notice(Concern.SPARSE_DATA, message))
    if fit.ranking.best.life.survival(records.age.max(keepdims=True))[0] > 0.5:
        message = (
            f"Most of the law of {name} lies beyond the longest time in the data, "
            f"{records.oldest_age:.4g}. Trust it only that far."
        )
        notices.append(Notice(Concern.EXTRAPOLATION, message))
    return notices
