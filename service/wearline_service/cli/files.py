"""Reads and writes whole text files. `-` is standard input."""

import sys
from pathlib import Path

from wearline.encoding import marked_encoding
from wearline.files import write_whole
from wearline_service.cli.failures import CommandError
from wearline_service.cli.text import note

FILE_BYTES = 256 * 2**20

# Each byte that is not UTF-8, as `surrogateescape` gives it, to its letter in cp1252.
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def display_name(path: str) -> str:
    """What messages call the file."""
    return "standard input" if path == "-" else path


def read_bytes(path: str) -> bytes:
    """A whole file, up to the limit on its size."""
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
    return content


def read_text(path: str) -> str:
    """A file in any Unicode encoding."""
    return decode(display_name(path), read_bytes(path))


def decode(
    name: str, content: bytes, encoding: str | None = None, allow_legacy: bool = False
) -> str:
    """What the file marks comes before `encoding`. With neither, it is UTF-8 or a code page."""
    known = marked_encoding(content) or encoding
    try:
        text = content.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        problem = f"{name}, line {line}: is not {(known or 'utf-8').upper().removesuffix('-SIG')}"
        if not allow_legacy or known not in (None, "utf-8-sig"):
            raise CommandError(f"{problem}. Save the file as UTF-8.") from None
        text = content.decode("utf-8", "surrogateescape").translate(_WESTERN)
        note(f"Warning: {problem}, so cp1252 is assumed. If names look wrong, give --encoding.")
    except (LookupError, ValueError):
        raise CommandError(f"--encoding: cannot use {known!r:.40}. Give one like cp1251.") from None
    if "\0" in text:
        raise CommandError(f"{name}: is not text, since it has zero bytes. Save it as UTF-8.")
    # Joined files repeat the byte-order mark, and DOS programs end with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if not text or text.isspace():
        raise CommandError(f"{name}: is empty.")
    return text


def write_file(path: Path, content: bytes) -> None:
    """Replaces the file in one step, so that a failed write leaves the old one whole."""
    try:
        write_whole(path, content)
    except OSError as error:
        # Windows will not replace a file that is open, as an export often is in a spreadsheet.
        hint = " If a program has it open, close it." * isinstance(error, PermissionError)
        raise CommandError(f"{path}: cannot be written ({error.strerror}).{hint}") from None
