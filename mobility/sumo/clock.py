"""Times as SUMO reads them: seconds, hours:minutes:seconds or days:hours:minutes:seconds."""

import math
import re

NOT_A_TIME = "not a time. Write seconds, or hours:minutes:seconds such as 7:30:00"

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_HEXADECIMAL = re.compile(r"[+-]?0x[\da-f]+\.?[\da-f]*(p[+-]?\d{1,2})?", re.ASCII | re.IGNORECASE)
_UNITS = (1, 60, 3600, 86_400)
_MOST_MILLISECONDS = 2**63


def parse_time(text: str) -> float | None:
    """The seconds that SUMO takes `text` for; None if SUMO would refuse it.

    Each part of a clock is any number, so 7:0:0, 0:90:0 and 1.5:0:0 are times, and 7:30 is none.
    SUMO counts in milliseconds, and rounds each part to them.
    """
    parts = [_milliseconds(part.strip()) for part in text.split(":")]
    known = [part for part in parts if part is not None]
    if len(known) != len(parts) or len(parts) not in (1, 3, 4):
        return None
    return sum(part * unit for part, unit in zip(reversed(known), _UNITS, strict=False)) / 1000


def _milliseconds(text: str) -> int | None:
    if _DECIMAL.fullmatch(text):
        seconds = float(text)
    elif len(text) < 40 and _HEXADECIMAL.fullmatch(text):
        seconds = float.fromhex(text)
    else:
        return None
    if abs(seconds) * 1000 > _MOST_MILLISECONDS:
        return None
    return int(seconds * 1000 + math.copysign(0.5, seconds))
