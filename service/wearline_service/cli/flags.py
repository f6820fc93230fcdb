"""What the commands' flags have in common."""

from collections.abc import Callable, Mapping, Sequence

import click

from wearline import v1
from wearline.messages import EnumType, enum_words
from wearline_service.cli.failures import CommandError
from wearline_service.cli.fields import flag_of as flag_of

Command = Callable[..., None]


def listed_names(lists: Sequence[str]) -> list[str]:
    """The names in a flag that takes `NAME,...` and may be repeated."""
    return [name.strip() for names in lists for name in names.split(",")]


def family_options(laws: Mapping[str, str]) -> list[click.Option]:
    """A `--NAME-family` flag for each law, from its name and its meaning."""
    return [
        click.Option(
            [f"--{name}-family"],
            type=enum_choice(v1.Family),
            metavar="NAME",
            multiple=True,
            help=f"A family for the {meaning}; repeat it to rank several. Default: common ones.",
        )
        for name, meaning in laws.items()
    ]


def flag_of_family(field: str) -> str | None:
    """The flag from `family_options` behind a field such as `jump_size_families[0]`."""
    return flag_of(field.replace("_families", "_family")) if "_families" in field else None


def enum_choice(enum: EnumType) -> "click.Choice[str]":
    """The type of a flag that takes one of an enum's words."""
    return click.Choice(list(enum_words(enum)), case_sensitive=False)


def named_numbers(place: str, settings: Sequence[str]) -> dict[str, float]:
    """Reads settings such as `shape=2.5`."""
    values: dict[str, float] = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if name in values:
            raise CommandError(f"{place}: {name} is given twice. Give it once.")
        try:
            values[name] = float(value)
        except ValueError:
            raise CommandError(f"{place}: write {setting!r} as name=number.") from None
    return values
