"""Numbers as people read them, in the terminal and in the report."""

import math
import re

_SIGN_OF_ZERO = re.compile(r"(?<![^\s(\[,])-(?=0(?:\.0+)?(?![\w/-]|\.\w))")


def unsigned_zeros(text: str) -> str:
    """Take the sign from each number that was rounded to zero."""
    return _SIGN_OF_ZERO.sub("", text)


def rounded_up(bound: float, decimals: int = 2) -> str:
    """A bound is never shown smaller than it is."""
    text = f"{bound:.{decimals}f}"
    if math.isfinite(bound) and float(text) < bound:
        return f"{float(text) + 10**-decimals:.{decimals}f}"
    return text


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def sentence(words: object) -> str:
    """End with a full stop. The first letter stays, since it may be a key's."""
    return f"{str(words).rstrip('.')}."
