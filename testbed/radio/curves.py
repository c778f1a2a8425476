"""What a user's files add to the radio: a measured error curve, and a path loss of their own.

Both become points joined by straight lines, which a plan can carry and a run can store.
"""

import csv
import math
import numbers
import re
import traceback
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from testbed.config.errors import InputError
from testbed.config.scripts import Workspace

# A loss that is no simple law is tabulated at these distances: from 1 m to 50 km, 0.1% apart.
LOG_STEP = 0.001
DISTANCES = np.exp(LOG_STEP * np.arange(10_821))

_COLUMNS = ("sinr_db", "error_rate")
_MOST_BYTES = 1 << 20


@dataclass(frozen=True, eq=False)
class Curve:
    """Points with rising `x`. Before the first and after the last, the curve is level."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]


def read_error_curve(file: Path) -> Curve:
    """The share of frames lost, by SINR in dB, from a CSV file."""
    lines = _lines(file)
    header = lines[0][1] if lines else ""
    delimiter = next((mark for mark in ";\t" if mark in header), ",")
    rows = [(n, next(csv.reader([line], delimiter=delimiter))) for n, line in lines]
    names = [cell.strip(' "').lower() for cell in rows[0][1]] if rows else []
    if set(_COLUMNS) <= set(names):
        places, rows = [names.index(name) for name in _COLUMNS], rows[1:]
    elif len(names) == 2 and re.match(r"[-+.\d]", names[0]):
        places = [0, 1]
    else:
        raise InputError(f"{file}: an error curve needs the columns sinr_db and error_rate")
    points: dict[float, float] = {}
    for number, cells in rows:
        where = f"{file}, line {number}"
        if len(cells) != len(names):
            raise InputError(f"{where}: {len(cells)} values for {len(names)} columns")
        sinr, rate = (_number(cells[place], where) for place in places)
        if not 0 <= rate <= 1:
            raise InputError(f"{where}: error_rate must be from 0 to 1, not {rate:g}")
        if abs(sinr) > 200:
            raise InputError(f"{where}: sinr_db must be from -200 to 200, not {sinr:g}")
        if points.setdefault(sinr, rate) != rate:
            raise InputError(f"{where}: there are two error rates for {sinr:g} dB")
    if not points:
        raise InputError(f"{file}: the error curve has no points")
    return Curve(*np.array(sorted(points.items())).T.copy())


def _lines(file: Path) -> list[tuple[int, str]]:
    """Those that hold values, with their numbers."""
    try:
        if file.stat().st_size > _MOST_BYTES:
            raise InputError(f"{file}: an error curve can have at most 1 MiB")
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    if "\0" in text or max(map(len, text.splitlines()), default=0) > csv.field_size_limit():
        raise InputError(f"{file}: an error curve must be a CSV file")
    lines = enumerate(text.splitlines(), 1)
    return [(n, line) for n, line in lines if line.strip(" \t,;") and line.lstrip()[0] != "#"]


def _number(cell: str, where: str) -> float:
    try:
        if math.isfinite(number := float(cell.strip(' "').replace(",", "."))):
            return number
    except ValueError:
        pass
    raise InputError(f"{where}: '{cell.strip()}' is not a number")


def read_path_loss(file: Path, workspace: Workspace) -> Curve:
    """The dB that the file's `path_loss(distance)` gives at each of `DISTANCES`."""
    script = workspace.script(file)
    try:
        with script.active():
            function = getattr(script.module(), "path_loss", None)
            losses = list(map(function, DISTANCES.tolist())) if callable(function) else None
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno}: SyntaxError: {error.msg}") from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [f", line {frame.lineno}" for frame in frames if Path(frame.filename) == file]
        raise InputError(f"{file}{''.join(own[-1:])}: {type(error).__name__}: {error}") from None
    if losses is None:
        raise InputError(f"{file}: define path_loss(distance), which takes metres and returns dB")
    for distance, loss in zip(DISTANCES, losses, strict=True):
        if not (isinstance(loss, numbers.Real) and float(loss) >= 0):
            raise InputError(
                f"{file}: path_loss({distance:.4g}) must return a loss of 0 dB or more, not {loss}"
            )
    return Curve(DISTANCES, np.array(losses, dtype=np.float64))
