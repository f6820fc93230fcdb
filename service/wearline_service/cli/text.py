"""Text on the terminal."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from wearline.present.text import number, paragraphs, percent, plain, table
from wearline_service.cli.progress import line_cleared

__all__ = ["note", "notes_so_far", "number", "paragraphs", "percent", "plain", "table"]

_ONCE = f"{__name__}.once"


def note(text: str) -> None:
    """Tells the user something on standard error, which keeps standard output fit for pipes."""
    context = click.get_current_context(silent=True)
    if context and context.meta.get(_ONCE) and text in notes_so_far():
        return
    notes_so_far().append(text)
    with line_cleared():
        click.echo(plain(text), err=True)


def notes_so_far() -> list[str]:
    """What the running command has noted."""
    context = click.get_current_context(silent=True)
    return [] if context is None else context.meta.setdefault(__name__, [])


@contextmanager
def each_note_once() -> Iterator[None]:
    """For work that is done again for each group."""
    meta = click.get_current_context().meta
    meta[_ONCE] = True
    try:
        yield
    finally:
        meta[_ONCE] = False
