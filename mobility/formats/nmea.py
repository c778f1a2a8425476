"""A receiver's own NMEA 0183 log. Its RMC sentences are read, since only they have the date."""

import math
import re
from datetime import UTC, datetime
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np

from mobility.errors import InputError
from mobility.files import lines, stem
from mobility.formats.options import Reading, TraceOptions, Window
from mobility.formats.samples import Samples, check_size

SENTENCE = re.compile(r"\$G[A-Z](RMC|GGA),")
_RMC = re.compile(r"\$(G[A-Z]RMC,[^*\s]*)(?:\*([0-9A-Fa-f]{2}))?")
_FIX = re.compile(
    r"G.RMC,(\d{6})(\.\d+)?,A,(\d\d)([0-5]\d\.\d*),([NS]),(\d{3})([0-5]\d\.\d*),([EW]),"
    r"[^,]*,[^,]*,(\d{6})(?:,.*)?"
)


def _fix(sentence: str, checksum: str | None) -> tuple[float, float, float] | None:
    """Time, longitude and latitude; None if the receiver had no fix, or the line is damaged."""
    if checksum and int(checksum, 16) != reduce(xor, sentence.encode()):
        return None
    if not (match := _FIX.fullmatch(sentence)):
        return None
    try:
        moment = datetime.strptime(match[9] + match[1], "%d%m%y%H%M%S").replace(tzinfo=UTC)
    except ValueError:
        return None
    latitude, longitude = (
        (int(match[k]) + float(match[k + 1]) / 60) * (-1 if match[k + 2] in "SW" else 1)
        for k in (3, 6)
    )
    return moment.timestamp() + float(match[2] or 0), longitude, latitude


def add_nmea(samples: Samples, station: str) -> None:
    """Add `samples.file` as the log of one station."""
    path, fixes, unusable = samples.file, [], 0
    for number, text in enumerate(lines(path), 1):
        if match := _RMC.search(text):
            if fix := _fix(match[1], match[2]):
                fixes.append((*fix, number))
                check_size(path, 1, len(fixes))
            else:
                unusable += 1
    if not fixes:
        raise InputError(f"{path}: this NMEA log has no RMC sentence with a fix and a date")
    if unusable:
        samples.warnings.append(
            f"left out {unusable:,} sentence(s) of {path.name} that have no fix, or are damaged"
        )
    samples.coordinates, samples.is_gps_log, samples.is_dated = "degrees", True, True
    time, x, y, line = np.array(fixes).T.copy()
    own, speed = samples.stations([station] * len(time)), np.full(len(time), math.nan)
    samples.add(station=own, time=time, x=x, y=y, speed=speed, line=line.astype(np.int64))


def read_nmea(path: Path, options: TraceOptions, window: Window) -> Reading:
    """Read one log, whose station has the file's name."""
    samples = Samples(path, options, window)
    add_nmea(samples, stem(path))
    return samples.reading("NMEA")
