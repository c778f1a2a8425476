"""Numbers and times as people write them."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from mobility.files import fault, quoted
from mobility.sumo.clock import parse_time

_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_SPACING = str.maketrans(
    {"\u2212": "-", "'": None, "’": None, " ": None, "\xa0": None, "\u202f": None}
)


def finite(text: str, what: str, path: Path, line: int) -> float:
    """A plain number, or the error for its line."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise fault(path, line, f"{what} is {quoted(text)}, not a finite number")


def clock_seconds(text: str) -> float | None:
    """Seconds of [days:]hours:minutes:seconds, as SUMO writes them; None for anything else."""
    if not (match := _CLOCK.fullmatch(text.strip())):
        return None
    days, hours, minutes = (int(part or 0) for part in match.groups()[:3])
    return ((days * 24 + hours) * 60 + minutes) * 60 + float(match[4].replace(",", "."))


def sumo_seconds(text: str, what: str, path: Path, line: int) -> float:
    """A time in one of SUMO's files."""
    seconds = parse_time(text) if ":" in text else None
    return finite(text, what, path, line) if seconds is None else seconds


def date_seconds(text: str, time_format: str | None) -> float:
    """Seconds since 1970, taking a date with no zone as UTC. Raises ValueError."""
    if time_format:
        moment = datetime.strptime(text, time_format)
    else:
        text = re.sub(r"^(\d{8})(\d{6})$", r"\1T\2", text)
        text = re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", text).removesuffix(" UTC")
        moment = datetime.fromisoformat(re.sub(r"^(\d\d)\.(\d\d)\.(\d{4})", r"\3-\2-\1", text))
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that these numbers show to be their decimal one; None if 1,234 is all they show."""
    has_point = has_comma = False
    for text in texts:
        text = text.translate(_SPACING)
        if not re.fullmatch(r"[\d.,eE+-]+", text):
            continue
        if "," in text:
            if "." in text:
                return max(".,", key=text.rfind)
            if not _GROUPED[","].fullmatch(text):
                return ","
            has_comma = True
        elif "." in text and not _GROUPED["."].fullmatch(text):
            has_point = True
    return "." if has_point or not has_comma else None


def local_number(text: str, mark: str) -> float:
    """A number with this decimal mark, its thousands perhaps set apart. Raises ValueError."""
    other = "," if mark == "." else "."
    whole, found, fraction = text.translate(_SPACING).partition(mark)
    if _GROUPED[other].fullmatch(whole):
        whole = whole.replace(other, "")
    return float(f"{whole}.{fraction}" if found else whole)
