"""Bearer tokens and their files, read alike by the client and the server."""

import codecs
import re

_TOKEN = re.compile(r"[!-~]{1,4096}")
TOKEN_RULE = "A token is 1 to 4,096 printable ASCII characters, with no spaces."


def is_token(text: str) -> bool:
    return _TOKEN.fullmatch(text) is not None


def tokens_in(content: bytes) -> list[str]:
    """A file's tokens, one a line. The `ValueError` for a bad file never quotes it."""
    utf_16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if utf_16 else "utf-8-sig", errors="replace")
    tokens = []
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if line and not line.startswith("#"):
            if not is_token(line):
                raise ValueError(f"line {number} is not a token. {TOKEN_RULE}")
            tokens.append(line)
    if not tokens:
        raise ValueError("has no token. Write one on each line.")
    return tokens
