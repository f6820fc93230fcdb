"""The choice of one of the model's laws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.fitting import bounds
from wearline_service.lifetimes.fitting.fit import FittedLaw, Ranking, fit_family, rank
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.estimates import Estimate


@dataclass(frozen=True)
class LawFit:
    """The ranked families for one law, and the records that they were fitted to."""

    name: str
    """The law's field in the model."""
    ranking: Ranking
    records: Records
    events: float
    with_other_cause: FittedLaw | None = None
    """Its fit beside a cause that was left out, but that the data cannot rule out."""

    @property
    def best(self) -> FittedLaw:
        return self.ranking.best

    def estimates(self, confidence: float) -> list[Estimate]:
        """Their bounds hold whether or not that other cause is at work."""
        own, other = bounds.estimates(self.best, confidence), self.with_other_cause
        if other is None or other.family != self.best.family:
            return own
        return [*map(_spanning, own, bounds.estimates(other, confidence))]


def _spanning(own: Estimate, other: Estimate) -> Estimate:
    if own.lower is None or own.upper is None or other.lower is None or other.upper is None:
        return own
    return replace(own, lower=min(own.lower, other.lower), upper=max(own.upper, other.upper))


def fit_one(name: str, family: str, records: Records, upper: float | None = None) -> FittedLaw:
    """One family's fit to the law called `name`. `upper` is a beta law's end."""
    try:
        return fit_family(family, records, {} if upper is None else {"upper": upper})
    except UnidentifiableError:
        raise undetermined(name, family) from None


def undetermined(name: str, family: str) -> UnidentifiableError:
    """The refusal of a family whose likelihood has no maximum."""
    option = name.removeprefix("first_")
    return UnidentifiableError(
        f"{option}_families",
        f"the data do not determine a {family} law of {name}. "
        "Add histories, or name a simpler family.",
    )


def choose(
    name: str, records: Records, families: Sequence[str], upper: float | None = None
) -> LawFit:
    """Fits and ranks the families for the law called `name`."""
    ranking = rank(records, families, lambda family: fit_one(name, family, records, upper))
    return LawFit(name, ranking, records, records.failures)
