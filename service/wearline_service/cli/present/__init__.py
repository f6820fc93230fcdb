"""Results as tables and plain words, for people. Importing a module registers its subjects."""

import click

from wearline_service.cli.present import (
    alerts,
    fits,
    hazards,
    lifetimes,
    policies,
    updates,
    usage,
    wiener,
)
from wearline_service.cli.present.base import describe

__all__ = [
    "alerts",
    "describe",
    "fits",
    "hazards",
    "lifetimes",
    "policies",
    "show",
    "updates",
    "usage",
    "wiener",
]


def show(result: object) -> None:
    click.echo("\n".join(describe(result)))
