"""What the words in a column of outcomes mean: by a flag, by themselves, or by its name."""

import re
from collections.abc import Collection, Sequence

import click

from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import listed_names
from wearline_service.cli.reading.names import folded, keyword, words
from wearline_service.cli.reading.table import Column
from wearline_service.cli.text import note, notes_so_far

_FAILED = (
    *("failed", "failure", "fail", "f", "broken", "breakdown", "exact", "uncensored"),
    *("corrective", "corrective_maintenance", "cm", "unplanned", "unscheduled"),
)
_EARLIER = ("failed_earlier", "left", "left_censored", "interval", "interval_censored")
PREVENTIVE = ("preventive", "preventative", "preventive_maintenance", "pm")
SURVIVED = (
    *("survived", "suspended", "suspension", "susp", "s", "censored", "right", "right_censored"),
    *("running", "working", "in_service", "operating", "active", "not_failed", "unfailed"),
    *PREVENTIVE,
)
YES = ("1", "yes", "y", "true")
NO = ("0", "no", "n", "false")
_USUAL = (
    dict.fromkeys(_FAILED, "failed")
    | dict.fromkeys(SURVIVED, "survived")
    | dict.fromkeys(_EARLIER, "failed_earlier")
)
_FLAGS = {"failed": "--failed-words", "survived": "--survived-words"}

# Words in a column's name that say what its 1 means.
_MARKS_SURVIVAL = re.compile(
    "(right)?censored|cnsr|susp(en.*)?|surviv.*|running|working|operating|alive|active|healthy|ok"
    "|unfailed|preventive|pm"
)
_MARKS_FAILURE = re.compile("fail.*|broken?|breakdowns?|faults?|faulty|dead|death|died|uncensored")
_MARKS_EVENT = re.compile("events?|status|outcome|observed|label|reason|delta|corrective")
# Packages differ on whether a censoring indicator marks the failures or the survivors.
_MARKS_EITHER = re.compile("cen|cens|censor|censors|censoring")


def _keep(context: click.Context, flag: click.Parameter, lists: Sequence[str]) -> None:
    if not all(names := listed_names(lists)):
        raise click.BadParameter("has an empty word. Part the words by single commas.")
    context.meta[flag.opts[0]] = names


WORD_OPTIONS = tuple(
    click.Option(
        [flag],
        metavar="WORD,...",
        multiple=True,
        expose_value=False,
        callback=_keep,
        help=f"The outcomes that mean {meaning}, beside the usual ones.",
    )
    for meaning, flag in _FLAGS.items()
)


def flagged_words() -> dict[str, str]:
    """`failed` or `survived` for each word in `WORD_OPTIONS`, keyed by its `keyword`."""
    context = click.get_current_context(silent=True)
    meanings: dict[str, str] = {}
    for meaning, flag in _FLAGS.items():
        for word in context.meta.get(flag, ()) if context else ():
            if meanings.setdefault(keyword(word), meaning) != meaning:
                raise CommandError(f"{flag}: {word!r:.40} is in --failed-words too. Give it once.")
    return meanings


def outcomes(column: Column) -> list[str]:
    """The API's word for each outcome. In a column such as `censored`, yes means survived."""
    found = {keyword(cell): cell.strip() for cell in dict.fromkeys(column.cells) if cell.strip()}
    if flagged := flagged_words():
        meanings = _by_flags(column, found, flagged)
    else:
        meanings = _by_themselves(found) | _by_name(column.name, found)
        _refuse_unclear_codes(column, found, meanings)
    expected = "failed, survived, left or interval, or give --failed-words and --survived-words"
    return column.read_distinct(lambda cell: meanings[keyword(cell)], expected)


def _by_themselves(found: Collection[str]) -> dict[str, str]:
    meanings = dict(_USUAL)
    if "t" in found:  # F is then false.
        del meanings["f"]
    # Beside P or S, C may be corrective.
    elif {"f", "failed", "failure"} & {*found} or {*found} <= {"c", "survived", "running"}:
        meanings["c"] = "survived"
    return meanings


def _by_flags(column: Column, found: dict[str, str], flagged: dict[str, str]) -> dict[str, str]:
    """With one flag, one word that is left over has the other meaning. More could be slips."""
    unflagged = [meaning for meaning in _FLAGS if meaning not in flagged.values()]
    # A plant's own codes replace our abbreviations.
    usual = {word: it for word, it in _USUAL.items() if len(word) > 2 or it in unflagged}
    meanings = usual | flagged
    others = [word for word in found if word not in meanings]
    if unflagged and len(others) == 1 and not others[0].startswith("#"):
        meanings[others[0]] = unflagged[0]
    elif others:
        cells = [found[word] for word in others]
        row = [cell.strip() for cell in column.cells].index(cells[0])
        raise CommandError(
            f"{column.place(row)}: no flag gives the meaning of {', '.join(map(repr, cells)):.200}"
            ". Add each to --failed-words or --survived-words."
        )
    said = "; ".join(
        f"{cell!r} is {meanings[word]}" for word, cell in found.items() if word not in _FLAGS
    )
    if said and (text := f"{column.place()}: {said:.400}.") not in notes_so_far():
        note(text)
    return meanings


def _by_name(name: str, found: Collection[str]) -> dict[str, str]:
    """By a legend, as in `Status (0 = failed)`, or else by the name's words."""
    legend = {
        digit: _USUAL[word]
        for digit, word in re.findall(r"\b(\d)\s*[=:]\s*(\w+)", folded(name))
        if word in _USUAL
    }
    if legend.keys() - {"0", "1"}:
        return legend
    if "1" in legend or "0" in legend:
        yes_is_failure = legend["1"] != "survived" if "1" in legend else legend["0"] == "survived"
    elif (by_words := _yes_is_failure(words(name))) is None:
        return {}
    else:
        yes_is_failure = by_words
    yes, no = ((*YES, "t"), (*NO, "f")) if "t" in found else (YES, NO)
    failed, survived = (yes, no) if yes_is_failure else (no, yes)
    return dict.fromkeys(failed, "failed") | dict.fromkeys(survived, "survived")


def _yes_is_failure(name: Sequence[str]) -> bool | None:
    survival, failure, event, either = (
        any(map(marks.fullmatch, name))
        for marks in (_MARKS_SURVIVAL, _MARKS_FAILURE, _MARKS_EVENT, _MARKS_EITHER)
    )
    if not (survival or failure or event):  # Words may be run together, as in ISFAILED.
        joined = re.sub("^(is|has|machine|event)(?=.)", "", "".join(name))
        negated = re.sub("^not(?=.)", "not ", joined).split()
        return None if negated == [*name] or either else _yes_is_failure(negated)
    if either or (survival and failure):
        return None
    return survival == bool({"not", "no", "non", "free"} & {*name})


def _refuse_unclear_codes(column: Column, found: dict[str, str], meanings: dict[str, str]) -> None:
    is_code = {*found} <= {*YES, *NO, "2", "t", "f", "survived", "running"}
    if is_code and (unclear := [word for word in found if word not in meanings]):
        row = [cell.strip() for cell in column.cells].index(found[unclear[0]])
        raise CommandError(
            f"{column.place(row)}: holds {found[unclear[0]]!r}, and the column's name does not "
            "say which code is a failure. Say so with --failed-words CODE."
        )
