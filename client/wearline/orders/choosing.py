"""Which orders are replacements, and of what."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wearline.errors import invalid
from wearline.orders.cells import Coded, Flags, Ints, Words, word_list

FAILED_TYPES = word_list(
    "PM01,CM,EM,BD,corrective,breakdown,emergency,failure,failed,unplanned,unscheduled,reactive,"
    "Störung,Ausfall,ungeplant,korrektiv"
)
PLANNED_TYPES = word_list("PM02,PM,preventive,preventative,planned,scheduled,geplant,präventiv")
CANCELLED = word_list(
    "CAN,cancel*,void,voided,rejected,deleted,duplicate,DLFL,DLT,NCMP,storn*,LÖVM,gelöscht"
)
NOT_BEGUN = word_list("WAPPR,APPR,WSCH,WMATL,WPCOND,CRTD,EROF,open,offen,planned,scheduled,draft")

Named = Words | Mapping[str, Words]
"""Names that are their own words, or the words for each name."""


@dataclass
class Account:
    """What was done to the orders."""

    kept: Flags
    left_out: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, rows: Flags, reason: str) -> None:
        """An order is counted under the first reason that applies."""
        if count := int((self.kept & rows).sum()):
            self.left_out[reason] = count
        self.kept = self.kept & ~rows


def listed(counts: Mapping[str, int]) -> str:
    shown = [f"{name or 'none':.40} ({count:,})" for name, count in list(counts.items())[:12]]
    return ", ".join(shown) + (f" and {len(counts) - 12:,} more" if len(counts) > 12 else "")


def failures(
    kind: Coded, text: Coded, failed: list[str], survived: list[str], account: Account
) -> Flags:
    """Whether each order is for a failure. Leaves out those that end no life."""
    if both := {word.casefold() for word in failed} & {word.casefold() for word in survived}:
        raise invalid("survived_words", f"{min(both)!r:.40} also means a failure. Give it once.")
    types = Coded(np.arange(len(kind.names)), kind.names)
    if given := bool(failed or survived):
        # A word that is a type is not sought in the text, which may speak of another order.
        free = [word for word in (*failed, *survived) if not types.holds([word]).any()]
    else:
        free = []
        failed, survived = (
            [word for word in known if types.holds([word]).any()]
            for known in (FAILED_TYPES, PLANNED_TYPES)
        )
    typed = kind.holds(failed), kind.holds(survived)
    said = [text.holds([word for word in words if word in free]) for words in (failed, survived)]
    is_failure: Flags = typed[0] | (said[0] & ~typed[1])
    ends = is_failure | typed[1] | said[1]
    if account.kept.any() and not (ends.any() if given else failed):
        found = listed(kind.counts()) if any(kind.names) else listed(text.counts())
        problem = "no order has one of these words" if given else "no type is known as a failure"
        way_out = "Say which types or words mean a failure, and which a planned replacement"
        raise invalid("failed_words", f"{problem}. {way_out}. The orders have: {found}.")
    if not given:
        account.warnings.append(
            f"No words were given, so every order of type {' or '.join(failed)} counts as a "
            f"failure, and {' or '.join(survived) or 'none'} as a planned replacement. "
            "Check that these orders renew the part."
        )
    for word in free:
        if not text.holds([word]).any():
            account.warnings.append(f"No order has the word {word!r:.40}.")
    if clashes := (account.kept & (typed[0] | said[0]) & (typed[1] | said[1])).sum():
        account.notes.append(
            f"Orders with words of both kinds: {clashes:,}. The type comes before the text, "
            "and within either a failure comes first."
        )
    if (others := np.flatnonzero(account.kept & ~ends)).size and any(kind.names):
        account.notes.append(f"Types that end no life: {listed(kind[others].counts())}.")
    account.leave_out(~ends, "of another type or wording")
    return is_failure


def named_in(text: Coded, names: Named) -> tuple[Ints, Coded]:
    """A row for each name in each order's text: the order's own row, and the name."""
    words = names if isinstance(names, Mapping) else {name: name for name in word_list(names)}
    found: Sequence[Ints] = [np.flatnonzero(text.holds(word_list(it))) for it in words.values()]
    code = np.repeat(np.arange(len(found)), list(map(len, found)))
    return np.concatenate(found), Coded(code, list(map(str, words)))
