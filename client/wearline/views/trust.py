"""Which model this is, and how far to trust it."""

from wearline import v1
from wearline.present import describe
from wearline.present.text import Verdict, counted, number, paragraphs, percent, plain, table
from wearline.present.wording import cost_rate_unit
from wearline.views import fields
from wearline.views.base import View, part
from wearline.views.estimates import Estimate

_FEW_FAILURES = 20


class Identity(View[v1.Identity]):
    """Which model this is. Text that is not known is empty."""

    _shown = ("id", "label", "rows", "units")

    id = fields.value(str, "16 hexadecimal digits from its kind, parameters and time unit.")
    release = fields.value(str, "The release of Wearline that fitted it.")
    rows = fields.count("The number of rows in its data.")
    units = fields.count("The number of units in its data. For a predictor, of alerts or cases.")
    label = fields.value(str, "Your name for it.")
    time_unit = fields.value(str, "The unit of its ages.")
    currency = fields.value(str, "The currency of its costs.")


class Validation(View[v1.Validation]):
    """How a kind of model did on units that its fit never saw. Costs are per unit of time.

    A cost is None if no costs were given, or if too many records end before the policy acts.
    """

    _shown = ("passed", "coverage", "median_error", "cost_rate")

    passed = fields.value(bool, "Whether nothing spoke clearly against the model.")
    folds = fields.count("The number of fits, each without the units that it was tried on.")
    by_time = fields.value(bool, "Whether later units were tried on fits to earlier ones.")
    units = fields.count("The number of units tried.")
    failures = fields.count("The number of them that failed.")
    coverage = fields.value(Estimate, "The share of true remaining lives inside the 90% interval.")
    median_error = fields.optional(
        float, "The typical error of the median remaining life, as a share of the true one."
    )
    promised_cost_rate = fields.optional(float, "What the fits promised for their best policies.")
    cost_rate = fields.optional(Estimate, "What those policies cost on the held-out units.")
    failure_probability = fields.optional(Estimate, "The share of their cycles with a failure.")
    age_limit_cost_rate = fields.optional(Estimate, "What the best age limit cost on them.")
    run_to_failure_cost_rate = fields.optional(Estimate, "What running to failure cost on them.")
    saving_against_age_limit = fields.optional(
        Estimate, "The share of the age limit's cost that was saved. Below 0 is a loss."
    )
    saving_against_run_to_failure = fields.optional(
        Estimate, "The same against running to failure."
    )


def validation_of(model: v1.Model) -> Validation | None:
    return part(Validation, model, "validation")


@describe.register
def _identity(identity: Identity) -> list[str]:
    label = f' "{plain(identity.label)}"' if identity.label else ""
    size = counted(identity.rows, "row")
    if identity.units != identity.rows:
        size += f" of {counted(identity.units, 'unit')}"
    words = f"Model {plain(identity.id)}{label}, fitted to {size}."
    if identity.time_unit:
        words += f" Times are in {plain(identity.time_unit)}."
    if identity.currency:
        words += f" Costs are in {plain(identity.currency)}."
    return [words]


@describe.register
def _validation(found: Validation) -> list[str]:
    ended = "failures" if found.failures > found.units else "failed"
    tried = f"{counted(found.units, 'unit')} ({found.failures:,} {ended})"
    how = "that started after those fitted" if found.by_time else "that the fit never saw"
    verdict = "held up" if found.passed else "did not hold up"
    inside = found.coverage
    lines = [
        Verdict(f"The model {verdict} on {tried} {how}, in {counted(found.folds, 'fold')}."),
        f"Its 90% intervals held {percent(inside.value)} of true remaining lives{_bounds(inside)}.",
    ]
    if found.median_error is not None:
        lines.append(f"Its median remaining life was typically {percent(found.median_error)} off.")
    if found.passed and found.failures < _FEW_FAILURES:
        lines.append("With so few failures, that is weak evidence.")
    return paragraphs([lines, *_costs(found)])


def _costs(found: Validation) -> list[list[str]]:
    if (promised := found.promised_cost_rate) is None:
        return []
    if found.cost_rate is None:
        return [["Its policy's cost could not be checked: too many records end before it acts."]]
    policies = {
        "its best policy": found.cost_rate,
        "the best age limit": found.age_limit_cost_rate,
        "running to failure": found.run_to_failure_cost_rate,
    }
    rows = [
        [name, *map(number, (each.value, each.lower, each.upper))]
        for name, each in policies.items()
        if each is not None
    ]
    cost = number(found.cost_rate.value)
    words = [f"Its best policy promised {number(promised)} {cost_rate_unit()}, and cost {cost}."]
    for rival, saving in (
        ("the best age limit", found.saving_against_age_limit),
        ("running to failure", found.saving_against_run_to_failure),
    ):
        if saving is not None and saving.value:
            words.append(f"Against {rival} it saved {percent(saving.value)}{_bounds(saving)}.")
    return [words, table(["held-out cost", "estimate", "lower bound", "upper bound"], rows)]


def _bounds(share: Estimate) -> str:
    if share.lower is None or share.upper is None:
        return ""
    return f" ({percent(share.lower)} to {percent(share.upper)})"
