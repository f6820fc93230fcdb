"""Words and tables for people. Each type of result registers its own."""

from functools import singledispatch


@singledispatch
def describe(result: object) -> list[str]:
    """The lines that show a result."""
    raise TypeError(f"No presenter is registered for {type(result).__name__}.")
