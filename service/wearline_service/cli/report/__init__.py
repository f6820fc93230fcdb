"""A result as one self-contained page."""

from pathlib import Path
from typing import Any

from wearline.advice.result import Advice
from wearline.groups.advice import GroupAdvice
from wearline.views.base import Answer
from wearline_service.cli.files import write_file
from wearline_service.cli.report.subject import Subject

__all__ = ["Subject", "write_report"]


def write_report(path: Path, result: Answer[Any] | Advice | GroupAdvice, subject: Subject) -> None:
    """Writes the page of `--report`."""
    # Imported late: the plotting library is slow to load, and most runs write no page.
    from wearline_service.cli.report.page import page

    write_file(path, page(result, subject).encode())
