"""A result as one self-contained page."""

from pathlib import Path
from typing import Any

from wearline.views.base import Answer
from wearline_service.cli.report.subject import Subject

__all__ = ["Subject", "write_report"]


def write_report(path: Path, result: Answer[Any], subject: Subject) -> None:
    # Imported late: the plotting library is slow to load, and most runs write no page.
    from wearline_service.cli.files import write_text
    from wearline_service.cli.report.page import page

    write_text(path, page(result, subject))
