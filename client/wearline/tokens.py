"""Bearer tokens and their files, read alike by the client and the server."""

import re

from wearline.encoding import marked_encoding

_TOKEN = re.compile(r"[!-~]{1,4096}")
TOKEN_RULE = "A token is 1 to 4,096 printable ASCII characters, with no spaces."


def is_token(text: str) -> bool:
    return _TOKEN.fullmatch(text) is not None


def tokens_in(content: bytes) -> list[str]:
    """A file's tokens, one a line. The `ValueError` for a bad file never quotes it."""
    text = content.decode(marked_encoding(content) or "utf-8", errors="replace")
    tokens = []
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if line and not line.startswith("#"):
            if not is_token(line):
                raise ValueError(f"line {number} is not a token. {TOKEN_RULE}")
            tokens.append(line)
    if not tokens:
        raise ValueError("has no token. Write one on each line.")
    return tokens
