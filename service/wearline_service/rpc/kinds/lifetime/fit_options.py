"""What a `Lifetimes` message asks to have fitted, checked for options that do not go together."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from wearline import v1
from wearline_service import checks, limits
from wearline_service.distributions.classic import Uniform
from wearline_service.errors import InvalidInputError, Within
from wearline_service.lifetimes.fitting.families import COUNTS, FAMILIES, parameter_names
from wearline_service.lifetimes.fitting.fit import COMMON, DEFAULT_PHASES
from wearline_service.lifetimes.fitting.moments import MATCHERS
from wearline_service.lifetimes.fitting.ranks import PAPERS
from wearline_service.rpc import fields

_COLUMNS = {"age", "outcome", "entry_age", "count", "last_seen_age", "families", "figures"}
_COMPOSITIONS = ("threshold", "mixture", "limited_failure")


@dataclass(frozen=True)
class Options:
    families: tuple[str, ...]
    fixed: Mapping[str, float]
    moments: bool
    profile: bool
    phases: int
    composition: str
    """One of `_COMPOSITIONS`, or empty."""
    regress_on: str
    """For a rank regression, "x" or "y"."""

    @property
    def is_plain(self) -> bool:
        """Whether each family is fitted as it is, by maximum likelihood."""
        return not (self.moments or self.composition or self.regress_on)


def read_options(table: v1.Lifetimes) -> Options:
    fixed = {field.name: value for field, value in table.fixed.ListFields()}
    method = fields.word_of(table, "method", table.method) if table.method else ""
    regress_on = method[-1] if method.startswith("rank_regression") else ""
    compositions = [name for name in _COMPOSITIONS if getattr(table, name)]
    is_weibull = fixed or regress_on or compositions or table.HasField("prior")
    families = _read_families(table) or (("weibull",) if is_weibull else COMMON)
    options = Options(
        families,
        fixed,
        moments=method == "moments",
        profile=bool(table.bounds) and fields.word_of(table, "bounds", table.bounds) == "profile",
        phases=table.phases if table.HasField("phases") else DEFAULT_PHASES,
        composition=compositions[0] if compositions else "",
        regress_on=regress_on,
    )
    _check_extensions(table, options)
    if fixed:
        with Within("fixed"):
            _check_fixed(table.fixed, options)
    if table.HasField("phases"):
        if "phase_type" not in families:
            raise InvalidInputError("phases", "applies only to FAMILY_PHASE_TYPE. Leave it out.")
        checks.between("phases", options.phases, 1, limits.FITTED_PHASES)
    if "tabulated" in families:
        if len(families) > 1:
            raise InvalidInputError("families", "FAMILY_TABULATED cannot be ranked. Name it alone.")
        fields.allow_only(table, _COLUMNS | {"diagnostics"}, "FAMILY_TABULATED")
    if not COUNTS.isdisjoint(families):
        if not COUNTS.issuperset(families):
            raise InvalidInputError(
                "families",
                "mixes families of counts with continuous ones, whose likelihoods cannot be "
                "compared. Name one kind.",
            )
        if table.cause:
            raise InvalidInputError("cause", "does not apply to families of counts. Leave it out.")
    if table.bounds and FAMILIES.keys().isdisjoint(families):
        raise InvalidInputError("bounds", f"does not apply to {families[0]} laws. Leave it out.")
    if options.moments:
        _check_moments(table, options)
    return options


def _check_extensions(table: v1.Lifetimes, options: Options) -> None:
    if table.HasField("mixture") and table.mixture != 2:
        raise InvalidInputError("mixture", f"is {table.mixture}. Give 2, or leave it out.")
    if options.regress_on:
        allowed = {"method", "cause", "diagnostics", "exact_ranks"}
        _check_option(table, options, "method", "a rank regression", allowed, PAPERS)
    elif table.exact_ranks:
        raise InvalidInputError("exact_ranks", "applies only to a rank regression. Leave it out.")
    elif table.HasField("prior"):
        _check_option(table, options, "prior", "a prior", {"fixed", "diagnostics"}, ["weibull"])
    elif name := options.composition:
        allowed = {"bounds", "diagnostics", *(() if name == "mixture" else ("fixed", "cause"))}
        _check_option(table, options, name, f"a fit with `{name}`", allowed, COMMON)


def _check_option(
    table: v1.Lifetimes,
    options: Options,
    field: str,
    user: str,
    allowed: set[str],
    families: Collection[str],
) -> None:
    if options.moments:
        raise fields.not_applicable(field, "FIT_METHOD_MOMENTS")
    fields.allow_only(table, _COLUMNS | allowed | {field, "method"}, user)
    for family in options.families:
        if family not in families:
            raise InvalidInputError(
                field,
                f"{user} does not apply where `families` has {family}. "
                f"Name one of: {', '.join(families)}.",
            )


def _read_families(table: v1.Lifetimes) -> tuple[str, ...]:
    families: list[str] = []
    for place, family in fields.words_of(table, "families"):
        if family == "unspecified":
            raise InvalidInputError(place, "is unspecified. Name a family.")
        if family in families:
            raise InvalidInputError(place, f"repeats {family}. Name each family once.")
        families.append(family)
    return tuple(families)


def _check_fixed(message: v1.FixedParameters, options: Options) -> None:
    known = {name for family in options.families for name in parameter_names(family)}
    fields.allow_only(message, known, f"the families fitted ({', '.join(options.families)})")
    for family in options.families:
        names = parameter_names(family)
        given = {name: options.fixed[name] for name in names if name in options.fixed}
        for name, value in given.items():
            checks.finite(name, value)
        if family == "uniform":
            Uniform(given.get("low", 0.0), given.get("high", limits.LARGEST))
        elif family == "normal" and len(given) < len(names):
            checks.positive("sd", given.get("sd", 1.0))
        elif given:  # A law checks its own parameters; 1 stands in for those to be estimated.
            FAMILIES[family].law(**dict.fromkeys(names, 1.0) | given)


def _check_moments(table: v1.Lifetimes, options: Options) -> None:
    fields.allow_only(table, _COLUMNS | {"method", "fixed"}, "FIT_METHOD_MOMENTS")
    with Within("fixed"):
        fields.allow_only(table.fixed, {"upper"}, "FIT_METHOD_MOMENTS")
    for family in options.families:
        if family not in MATCHERS:
            raise InvalidInputError(
                "method", f"moments do not apply to the {family} family. Use FIT_METHOD_LIKELIHOOD."
            )
