"""Text on the terminal."""

import click

from wearline.present.text import number, paragraphs, percent, plain, table
from wearline_service.cli.progress import line_cleared

__all__ = ["note", "number", "paragraphs", "percent", "plain", "table"]


def note(text: str) -> None:
    """Tells the user something on standard error, which keeps standard output fit for pipes."""
    with line_cleared():
        click.echo(plain(text), err=True)
