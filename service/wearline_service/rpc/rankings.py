"""The families that were fitted to one sample, as a report's ranking."""

from collections.abc import Callable

from wearline import v1
from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.fitting.fit import Ranking
from wearline_service.rpc.answers import if_finite
from wearline_service.rpc.laws import write_law


def family_enum(family: str) -> str:
    return f"FAMILY_{family.upper()}"


def write_ranking(
    ranking: Ranking,
    sample_size: float,
    report: v1.LifetimeReport | v1.CauseFit | v1.JumpLawFit | v1.AlertLawFit | v1.RegressionReport,
    explain: Callable[[UnidentifiableError], str] = str,
) -> None:
    """`explain` words why a family could not be fitted."""
    for each in ranking.fits:
        candidate = report.ranking.add(
            family=family_enum(each.family),
            log_likelihood=each.log_likelihood,
            aicc=if_finite(each.aicc(sample_size)),
            estimated_parameters=each.estimated_parameters,
        )
        write_law(each.life, candidate.law)
    for family, error in ranking.failures.items():
        report.ranking.add(family=family_enum(family), error=explain(error))
    report.family = report.ranking[0].family
