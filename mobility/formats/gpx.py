"""GPX: each track, or route with times, is a station."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mobility.errors import InputError
from mobility.files import XmlStream, blocks, fault, quoted, stem
from mobility.formats.options import Reading, TraceOptions, Window, option
from mobility.formats.samples import Samples, check_size
from mobility.formats.values import date_seconds, finite, sumo_seconds

_TRACKS, _POINTS = ("trk", "rte"), ("trkpt", "rtept")


@dataclass
class _GpxTrack:
    name: str = ""
    points: list[list[float]] = field(default_factory=list)  # time or NaN, lon, lat, line


class _GpxParser:
    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.tracks: list[_GpxTrack] = []
        self.stream = XmlStream(samples.file)
        self._open = [""]
        self._text: list[str] = []
        self._count = 0
        self.stream.parser.StartElementHandler = self._start
        self.stream.parser.EndElementHandler = self._end
        self.stream.parser.CharacterDataHandler = self._text.append

    def _start(self, name: str, said: dict[str, str]) -> None:
        path, line = self.stream.path, self.stream.line
        self._open.append(name := name.rpartition(":")[2])
        self._text.clear()
        if name in _TRACKS:
            self.tracks.append(_GpxTrack())
        elif name in _POINTS:
            if not self.tracks:
                raise fault(path, line, f"a <{name}> outside any track")
            place = (finite(said.get(axis, ""), axis, path, line) for axis in ("lon", "lat"))
            self.tracks[-1].points.append([math.nan, *place, line])
            self._count += 1
            check_size(path, len(self.tracks), self._count)

    def _end(self, name: str) -> None:
        name, text = self._open.pop(), "".join(self._text).strip()
        self._text.clear()
        if name == "name" and self._open[-1] in _TRACKS:
            self.tracks[-1].name = text
        elif name == "time" and self._open[-1] in _POINTS and text:
            self.tracks[-1].points[-1][0] = self._seconds(text)

    def _seconds(self, text: str) -> float:
        path, line, form = self.stream.path, self.stream.line, self.samples.options.time_format
        if not form and not any(mark in text for mark in "-/"):
            return sumo_seconds(text, "the time", path, line)  # as SUMO's exporter writes it
        self.samples.is_dated = True
        self.samples.used.add("time_format")
        try:
            return date_seconds(text, form)
        except ValueError:
            advice = f"give its form with {option('time_format', 'FORM')}"
            cause = (
                f"does not match time_format {quoted(form)}"
                if form
                else f"is no ISO 8601: {advice}"
            )
            raise fault(path, line, f"the time {quoted(text)} {cause}") from None


def add_gpx(samples: Samples, station: str | None = None) -> None:
    """Add the tracks of `samples.file`. In a folder, they are named after `station`."""
    parser, path, rate = _GpxParser(samples), samples.file, samples.options.rate
    for block in blocks(path):
        parser.stream.feed(block)
    parser.stream.feed(b"", is_last=True)
    tracks = [track for track in parser.tracks if track.points]
    if not tracks:
        raise InputError(f"{path}: this GPX file holds no track, so nothing in it moves")
    has_times = any(not math.isnan(point[0]) for track in tracks for point in track.points)
    if not has_times and rate is None:
        raise InputError(
            f"{path}: its points have no <time>. Give the points a second: {option('rate', 'N')}"
        )
    samples.coordinates, samples.is_gps_log = "degrees", True
    untimed = 0
    for name, track in zip(_names(tracks, station, stem(path)), tracks, strict=True):
        rows = np.array(track.points)
        if not has_times and rate:
            rows[:, 0] = np.arange(len(rows)) / rate
            samples.used.add("rate")
        time, x, y, line = rows[~np.isnan(rows[:, 0])].T.copy()
        untimed += len(rows) - len(time)
        own, speed = samples.stations([name] * len(time)), np.full(len(time), math.nan)
        samples.add(station=own, time=time, x=x, y=y, speed=speed, line=line.astype(np.int64))
    if untimed:
        samples.warnings.append(f"left out {untimed:,} point(s) of {path.name} that have no <time>")


def _names(tracks: list[_GpxTrack], station: str | None, file_name: str) -> list[str]:
    """A name for each track. Receivers call all their tracks the same, so repeats are numbered."""
    if station and len(tracks) == 1:
        return [station]
    names: dict[str, None] = {}
    for number, track in enumerate(tracks, 1):
        name = track.name or (file_name if len(tracks) == 1 else f"track{number}")
        while name in names:
            name += f".{number}"
        names[name] = None
    return [f"{station}/{name}" if station else name for name in names]


def read_gpx(path: Path, options: TraceOptions, window: Window) -> Reading:
    """Read a GPX file."""
    samples = Samples(path, options, window)
    add_gpx(samples)
    return samples.reading("GPX")
