"""Reads and writes whole text files. `-` is standard input."""

import os
import shutil
import sys
from pathlib import Path

from wearline_service.cli.failures import CommandError

FILE_BYTES = 256 * 2**20


def display_name(path: str) -> str:
    return "standard input" if path == "-" else path


def read_text(path: str) -> str:
    name = display_name(path)
    try:
        if path == "-":
            content = sys.stdin.buffer.read(FILE_BYTES + 1)
        else:
            with Path(path).open("rb") as file:
                content = file.read(FILE_BYTES + 1)
    except OSError as error:
        raise CommandError(f"{name}: cannot be read ({error.strerror}).") from None
    if len(content) > FILE_BYTES:
        raise CommandError(f"{name}: is larger than {FILE_BYTES >> 20} MiB. Split it.")
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise CommandError(f"{name}, line {line}: is not UTF-8. Save the file as UTF-8.") from None
    if not text or text.isspace():
        raise CommandError(f"{name}: is empty.")
    return text


def write_text(path: Path, text: str) -> None:
    """Replaces the file in one step, so that a failed write leaves the old one whole."""
    try:
        if path.exists() and not path.is_file():
            path.write_text(text, encoding="utf-8")  # A pipe or a device cannot be replaced.
        else:
            _replace(path.resolve(), text)
    except OSError as error:
        raise CommandError(f"{path}: cannot be written ({error.strerror}).") from None


def _replace(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_text(text, encoding="utf-8")
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
