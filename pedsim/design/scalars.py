"""Numbers as people write them. Each remembers its spelling, since `10` or `090` may turn out to be a name."""

import re
from decimal import Decimal
from typing import Any

_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-"))
_NUMBER = re.compile(r"([+-]?) ?((?:[0-9]{1,60}\.?[0-9]{0,60}|\.[0-9]{1,60})(?:[eE][+-]?[0-9]{1,3})?) ?(%?)")
_GROUPED = re.compile(r"[+-]?[0-9]{1,3}(?:[_ ][0-9]{3})+(?:\.[0-9]+)?")
WITH_COMMA = re.compile(r"[+\-\u2212]?[0-9]+(?:,[0-9]+)+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)? ?%?")


class WrittenInt(int):
    text: str


class WrittenFloat(float):
    text: str


class NullWord(str):
    """An unquoted `null`: nothing, unless something in the design has that name."""


def parse_number(text: str) -> int | float | None:
    cleaned = text.strip().translate(_DASHES)
    if _GROUPED.fullmatch(cleaned):
        cleaned = cleaned.replace("_", "").replace(" ", "")
    match = _NUMBER.fullmatch(cleaned)
    if not match:
        return None
    sign, digits, percent = match.groups()
    number: WrittenInt | WrittenFloat
    if percent:
        number = WrittenFloat(Decimal(sign + digits) / 100)
    else:
        number = WrittenInt(sign + digits) if digits.isdigit() else WrittenFloat(sign + digits)
    number.text = text
    return number


def split_ratio(value: Any) -> Any:
    """1:2 as a list of its shares; a share that is no number stays text, and anything but text stays as it is."""
    if not isinstance(value, str):
        return value
    shares = value.replace("\u2236", ":").split(":")
    return [share if (number := parse_number(share)) is None else number for share in shares]


def as_written(value: Any) -> str:
    return getattr(value, "text", None) or str(value)


def tidy(value: float) -> float:
    """Without the last bits that decimal arithmetic leaves: 0.1 + 0.2 is 0.3."""
    return float(f"{value:.12g}") + 0.0
