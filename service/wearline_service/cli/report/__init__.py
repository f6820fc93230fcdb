"""A result as one self-contained page."""

from html import escape
from pathlib import Path
from typing import Any

from wearline.results.base import Answer
from wearline_service.cli.report.subject import Subject

__all__ = ["Subject", "write_report"]


def write_report(path: Path, result: Answer[Any], subject: Subject) -> None:
    from wearline.present import describe
    from wearline_service.cli.files import write_text

    text = escape("\n".join(describe(result)))
    write_text(path, f"<!doctype html><title>{escape(subject.source)}</title><pre>{text}</pre>")
