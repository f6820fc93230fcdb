"""Reads the manual's pages: their examples, links and anchors."""

import math
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

_FENCE = r"^```(\w*)\n(.*?)^```$"
_BLOCK = re.compile(_FENCE + r"(?:\n+```text\n(.*?)^```$)?", re.MULTILINE | re.DOTALL)
_NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)")


@dataclass(frozen=True)
class Example:
    language: str
    code: str
    line: int
    shown: str
    """The `text` block that directly follows, if any."""


def name_of(page):
    return str(page.relative_to(ROOT))


def examples(page):
    text = page.read_text()
    return [
        Example(found[1], found[2], text.count("\n", 0, found.start(2)) + 1, found[3] or "")
        for found in _BLOCK.finditer(text)
        if found[1] in ("sh", "python", "toml")
    ]


def _prose(page):
    return re.sub(_FENCE, "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def relative_links(page):
    links = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", _prose(page)))
    return [link for link in links if not re.match(r"[a-z]+:", link)]


@cache
def anchors(page):
    """Each heading's anchor, as GitHub makes it."""
    found = set(re.findall(r'<a (?:id|name)="([^"]+)"', _prose(page)))
    for heading in re.findall(r"^#+ +(.+)$", _prose(page), re.MULTILINE):
        anchor = slug = re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")
        repeats = 0
        while anchor in found:
            repeats += 1
            anchor = f"{slug}-{repeats}"
        found.add(anchor)
    return found


def first_missing_line(shown, printed):
    """The first line of `shown` that `printed` lacks, in order, or None.

    Spacing is ignored, `...` stands for any text, and numbers need agree only to about three
    digits, since other processors round differently.
    """
    remaining = (" ".join(line.split()) for line in printed.splitlines())
    for line in (" ".join(line.split()) for line in shown.splitlines()):
        if line not in ("", "...") and not any(_reads_as(line, real) for real in remaining):
            return line
    return None


def _reads_as(shown, real):
    pieces = _NUMBER.split(shown)
    words = [re.escape(piece).replace(r"\.\.\.", ".*?") for piece in pieces[::2]]
    found = re.fullmatch(_NUMBER.pattern.join(words), real)
    return found is not None and all(map(_close, pieces[1::2], found.groups()))


def _close(shown, real):
    decimals = re.fullmatch(r".*\.(\d+)", shown)
    last_digit = 1.01 * 10.0 ** -len(decimals[1]) if decimals else 0
    values = (float(number.replace(",", "")) for number in (shown, real))
    return math.isclose(*values, rel_tol=5e-3, abs_tol=last_digit)
