"""Bearer tokens and their files, read alike by the client and the server."""

import re

from wearline.encoding import marked_encoding

_TOKEN = re.compile(r"[!-~]{1,4096}")
TOKEN_RULE = "A token is 1 to 4,096 printable ASCII characters, with no spaces."
_LINE = re.compile(rf"({_TOKEN.pattern})(?:\s+name=([\w.@/-]{{1,64}}))?", re.ASCII)
_NAME_RULE = "It may be followed by name=NAME, in up to 64 letters, digits or ._@/-."


def is_token(text: str) -> bool:
    return _TOKEN.fullmatch(text) is not None


def tokens_in(content: bytes) -> dict[str, str]:
    """A file's tokens, each with its name or "". The `ValueError` for a bad one never quotes it."""
    text = content.decode(marked_encoding(content) or "utf-8", errors="replace")
    tokens = {}
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if line and not line.startswith("#"):
            if (found := _LINE.fullmatch(line)) is None:
                raise ValueError(f"line {number} is not a token. {TOKEN_RULE} {_NAME_RULE}")
            tokens[found[1]] = found[2] or ""
    if not tokens:
        raise ValueError("has no token. Write one on each line.")
    return tokens
