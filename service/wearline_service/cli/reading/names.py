"""Column names and keywords, however they are typed."""

import re
import unicodedata

_BRACKETS = re.compile(r"[(\[{][^()\[\]{}]*[)\]}]")
_TIME_UNITS = {
    spelling: spellings.split()[0]
    for spellings in (
        "seconds s sec",
        "minutes min",
        "hours h hr hrs",
        "days d",
        "weeks",
        "months",
        "years y yr yrs",
        "cycles",
        "km",
        "miles",
    )
    for spelling in spellings.split()
}


def folded(text: str) -> str:
    """Text without its case and accents."""
    if text.isascii():
        return text.lower()
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    return unicodedata.normalize("NFC", bare).casefold()


def words(text: str) -> list[str]:
    """`Is Censored`, `is_censored` and `isCensored` have the same words."""
    parted = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", folded(parted))


def key(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return "".join(words(name))


def bare_key(name: str) -> str:
    """The key without a unit: that of `Age (hours)` and of `age_in_hours` is `age`."""
    parts = words(_BRACKETS.sub(" ", unicodedata.normalize("NFKC", name))) or words(name)
    if len(parts) > 1 and parts[-1] in _TIME_UNITS:
        parts = parts[:-2] if len(parts) > 2 and parts[-2] == "in" else parts[:-1]
    return "".join(parts)


def time_unit(name: str) -> str | None:
    """The unit of age with which a name ends, if any."""
    return _TIME_UNITS.get("".join(words(name)[-1:]))


def is_unit(cell: str) -> bool:
    """Whether a cell under a column's name could be that column's unit."""
    others = (
        "- % $ € £ mm cm m in µm um kg g n nm kn bar pa kpa mpa psi °c k rpm hz v a w kw db ppm"
    )
    text = cell.strip().casefold()
    return text in _TIME_UNITS or text in others.split() or bool(_BRACKETS.fullmatch(text))


def keyword(cell: str) -> str:
    """A cell as a keyword: `Left-censored.` is `left_censored`, and `1,0` is `1`."""
    text = folded(cell).strip()
    text = re.sub(r"(?<=\d)[.,]0+$|(?<=\w)\.$", "", text)
    return re.sub(r"(?<=\w)[\s-]+(?=\w)", "_", text)
