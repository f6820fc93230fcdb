"""The function with which each type of result registers its presenter."""

from functools import singledispatch

NEVER = 1e50
"""The limit with which a policy says that it has none."""


@singledispatch
def describe(result: object) -> list[str]:
    """The lines that show a result."""
    raise TypeError(f"No presenter is registered for {type(result).__name__}.")


def in_words(name: str) -> str:
    """`age_limit` as "Age limit"."""
    return name.replace("_", " ").capitalize()
