"""Jump fits: each law, how it was chosen, and the checks of the assumptions."""

from collections.abc import Sequence

import wearline
from wearline.present.base import describe, in_words
from wearline.present.fits import headline, parameter_table
from wearline.present.hazards import tests_table
from wearline.present.lifetimes import ranking_tables
from wearline.present.text import number, paragraphs, percent, table


@describe.register
def _fit(fit: wearline.JumpFit) -> list[str]:
    summary = [
        headline("jump degradation", fit),
        f"From {fit.jumps:,} jumps of {fit.histories:,} units, "
        f"with {fit.failures:,} failures and {fit.alarms:,} alarms.",
    ]
    parts = [summary, parameter_table(fit.parameters)]
    for name, law in fit.laws.items():
        parts += [
            [f"{in_words(name)}: {in_words(law.family)}, from {number(law.events)} events"],
            *ranking_tables(law.ranking),
            tests_table("test", law.goodness_of_fit),
            _per_unit(law),
        ]
    return paragraphs([*parts, _checks(fit.checks)])


def _per_unit(law: wearline.JumpLawFit) -> list[str]:
    rows = [
        [family, f"{each.units:,}", percent(each.best_share), percent(each.pass_share)]
        for family, each in law.per_unit.items()
    ]
    return table(["family, unit by unit", "units", "best in", "passes in"], rows) if rows else []


def _checks(checks: Sequence[wearline.AssumptionCheck]) -> list[str]:
    if not checks:
        return []
    rows = [
        [each.name, each.subject.replace("_", " "), f"{each.units:,}", percent(each.pass_share)]
        for each in checks
    ]
    title = "Independence. A share that passes well below the confidence level speaks against it:"
    return [title, "", *table(["test", "of", "units", "passes in"], rows)]
