"""The unit in which a command counts ages: that of its model, or of `--time-unit`."""

import click

from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import names
from wearline_service.cli.reading.dates import TIME_UNITS
from wearline_service.cli.text import note

_OF_MODEL, _OF_DATES = f"{__name__}.model", f"{__name__}.dates"
_OF_HEADER = f"{__name__}.header"

TIME_UNIT = click.Option(
    ["--time-unit"],
    type=click.Choice([*TIME_UNITS, "cycles", "km", "miles"]),
    help="The unit of ages, which a model keeps. Dates are counted in it. Default: the model's, "
    "or for installation dates, days.",
)


def flagged() -> str | None:
    """The value of `--time-unit`."""
    return click.get_current_context().params.get("time_unit")


def follow_model(unit: str) -> None:
    """Says that the file to be read is for a model in this unit. Empty is unknown."""
    click.get_current_context().meta[_OF_MODEL] = usual(unit)


def of_ages() -> str | None:
    """The unit of the ages that were read, if it is known."""
    meta = click.get_current_context().meta
    return meta.get(_OF_DATES) or flagged() or meta.get(_OF_HEADER)


def for_dates(default: str | None = None) -> str | None:
    """One of `TIME_UNITS`, in which to count the time between dates."""
    meta, flag = click.get_current_context().meta, flagged()
    own = meta.get(_OF_MODEL)
    unit: str | None = own or flag or default
    if own and flag and own != flag:
        raise CommandError(
            f"--time-unit: is {flag}, but the model's ages are in {own:.40}. "
            "Leave it out, and dates are counted in the model's unit."
        )
    if unit is not None and unit not in TIME_UNITS:
        raise CommandError(
            f"Ages are in {unit:.40}, which dates cannot give. Give a column of ages, "
            "or fit with a --time-unit from seconds to years."
        )
    if own == "" and not flag and unit and _OF_DATES not in meta:
        note(
            f"Warning: the model states no time unit, so dates are counted in {unit}. "
            "If it has another, give --time-unit."
        )
    meta[_OF_DATES] = unit
    return unit


def check_header(header: str, place: str) -> None:
    """Keeps the unit that a column of ages names, and refuses another than the command's."""
    own = click.get_current_context().meta.get(_OF_MODEL)
    named, wanted = names.time_unit(header), own or flagged()
    if named and wanted and named != wanted and names.time_unit(wanted):
        whose = "the model's ages are in" if own else "--time-unit is"
        raise CommandError(f"{place}: is in {named}, but {whose} {wanted:.40}. Convert the column.")
    if named:
        click.get_current_context().meta[_OF_HEADER] = named


def usual(unit: str) -> str:
    """`h` and `Hour` as `hours`. `1000 hours` is a unit of its own."""
    if len(names.words(unit)) != 1:
        return unit
    return names.time_unit(unit) or names.time_unit(f"{unit}s") or unit
