"""SUMO's floating car data, as XML.

The XML parser is the authority. Past the file's first block, whole time steps that are written
exactly as SUMO writes them are taken apart with array operations instead, several times faster.
Anything unusual goes to the parser, so both ways give the same rows and the same errors.
"""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mobility.files import LONGEST_LINE, XmlStream, blocks, fault
from mobility.formats.options import Reading, TraceOptions, Window
from mobility.formats.samples import Samples
from mobility.formats.values import finite, sumo_seconds
from mobility.trace import Flags, Indices

_STEP_END = b"</timestep>"
_LONGEST_STEP = 8 * 2**20  # bytes held back to wait for a step's end


def read_fcd(path: Path, options: TraceOptions, window: Window) -> Reading:
    """Read an FCD file, a block at a time."""
    samples = Samples(path, options, window)
    samples.used.add("people")
    parser = _Parser(samples)
    rest = b""
    for block in blocks(path):
        rest += block
        if parser.stream.fed and len(rest) < 2 * len(block):
            continue  # fewer, longer blocks look up each id less often
        cut = rest.rfind(_STEP_END) + len(_STEP_END)
        if cut < len(_STEP_END):
            if len(rest) < _LONGEST_STEP:
                continue
            cut = len(rest)
        steps, rest = rest[:cut], rest[cut:]
        if parser.is_between_steps and _add_plain_steps(samples, steps, parser.stream.line):
            parser.stream.skipped_lines += steps.count(b"\n")
        else:
            parser.feed(steps)
    parser.feed(rest, is_last=True)
    return samples.reading("SUMO FCD (XML)")


class _Parser:
    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.stream = XmlStream(samples.path)
        self._time: float | None = None
        self._step_ended_at = -math.inf
        self._ids: list[str] = []
        self._rows: list[tuple[float, float, float, float, int]] = []
        self._steps: list[float] = []
        self.stream.parser.StartElementHandler = self._start
        self.stream.parser.EndElementHandler = self._end
        self.stream.parser.CommentHandler = self._comment

    @property
    def is_between_steps(self) -> bool:
        return self._step_ended_at == self.stream.fed - len(_STEP_END)

    def feed(self, block: bytes, is_last: bool = False) -> None:
        self.stream.feed(block, is_last)
        if self.stream.fed - self.stream.parser.CurrentByteIndex > LONGEST_LINE:
            raise fault(self.samples.path, self.stream.line, "an XML tag or comment never ends")
        time, x, y, speed, line = np.array(self._rows).reshape(-1, 5).T.copy()
        station = self.samples.stations(self._ids)
        self.samples.add(station=station, time=time, x=x, y=y, speed=speed, line=line.astype(int))
        self.samples.steps.append(np.array(self._steps))
        self._ids, self._rows, self._steps = [], [], []

    def _comment(self, text: str) -> None:
        # SUMO lists its options at the top. With the geo option and no projection it writes metres.
        if "<fcd-output " in text:
            self.samples.likely_degrees = bool(re.search(r'fcd-output\.geo value="[t1]', text))

    def _start(self, name: str, said: dict[str, str]) -> None:
        path, line = self.samples.path, self.stream.line
        try:
            if name == "timestep":
                self._time = sumo_seconds(said["time"], "time", path, line)
                self._steps.append(self._time)
            elif self._is_wanted(name, said):
                if self._time is None:
                    raise fault(path, line, f"a <{name}> outside any <timestep>")
                x, y = finite(said["x"], "x", path, line), finite(said["y"], "y", path, line)
                self._ids.append(said["id"])
                self._rows.append((self._time, x, y, _speed(said), line))
        except KeyError as missing:
            advice = ". SUMO must write x and y: see its --fcd-output.attributes"
            cause = f"<{name}> has no attribute {missing}" + advice * (missing.args[0] in "xy")
            raise fault(path, line, cause) from None

    def _is_wanted(self, name: str, said: dict[str, str]) -> bool:
        choice, kind = self.samples.choice, said.get("type", "")
        if name == "vehicle":
            if not (is_wanted := choice.wants(kind)):
                choice.leave_out(kind, [said["id"]])
            return is_wanted
        if name == "container":
            return choice.wants_containers
        return name == "person" and choice.wants_people and not said.get("vehicle")

    def _end(self, name: str) -> None:
        if name == "timestep":
            self._time = None
            self._step_ended_at = self.stream.parser.CurrentByteIndex


def _speed(said: dict[str, str]) -> float:
    try:
        return float(said["speed"])
    except (KeyError, ValueError):
        return math.nan


def _reads(text: NDArray[np.uint8], places: Indices, word: bytes) -> Flags:
    """Whether `word` stands at each place."""
    # Eight bytes at a time, as integers.
    eights = np.ndarray(len(text) - 7, "<u8", text.data, strides=(1,))
    found = np.ones(len(places), dtype=np.bool_)
    for start in range(0, len(word), 8):
        part = word[start : start + 8]
        read = eights[np.minimum(places + start, len(eights) - 1)]
        found &= (read & np.uint64(256 ** len(part) - 1)) == int.from_bytes(part, "little")
    return found


def _add_plain_steps(samples: Samples, block: bytes, line: int) -> bool:
    """Add whole time steps that begin on `line`, if they are as plain as SUMO writes them."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if b"&" in block or b"\0" in block or not block.isascii():
        return False
    text = np.frombuffer(block + bytes(32), dtype=np.uint8)  # room to read past a short tag
    quotes = np.flatnonzero(text == ord('"'))
    marks = np.flatnonzero((text | 2 == ord(">")) | (text == ord("\n")))  # < is > less 2
    signs = text[marks]
    opens, closes = marks[signs == ord("<")], marks[signs == ord(">")]
    lines = line + np.cumsum(signs == ord("\n"))[signs == ord("<")]
    if (
        not 0 < len(opens) == len(closes)
        or (closes < opens).any()
        or (opens[1:] < closes[:-1]).any()
    ):
        return False
    first = np.searchsorted(quotes, opens)  # each tag's first quote
    counts = np.diff(first, append=len(quotes))
    is_empty = text[closes - 1] == ord("/")
    is_car = _reads(text, opens, b'<vehicle id="') & is_empty

    def is_tag(word: bytes) -> Flags:
        found: Flags = ~is_car
        found[found] = _reads(text, opens[found], word)
        return found

    is_step, is_end = is_tag(b'<timestep time="'), is_tag(_STEP_END)
    is_other = is_tag(b"<container ") & (not samples.choice.wants_containers)
    is_other |= is_tag(b"<person ") & (not samples.choice.wants_people)
    depth = np.cumsum((is_step & ~is_empty).astype(np.int64) - is_end)
    cars = first[is_car]
    if (
        not (is_car | is_step | is_end | (is_other & is_empty)).all()
        or (counts % 2).any()
        or not len(quotes)
        or (quotes[first + counts - 1] > closes).any()
        or (depth[-1], depth.min()) != (0, 0)
        or (depth != ~is_end & ~(is_step & is_empty)).any()
        or not len(cars)
        or (counts[is_car] < 6).any()
        or not _reads(text, quotes[cars + 2] - 3, b' x="').all()
        or not _reads(text, quotes[cars + 4] - 3, b' y="').all()
    ):
        return False

    # The text from each quote to the next, as an array of strings that shares the block's memory.
    edges = np.stack([quotes[::2] + 1, quotes[1::2]], axis=1).astype(np.int32)
    pieces = pa.StringArray.from_buffers(len(quotes) - 1, pa.py_buffer(edges), pa.py_buffer(block))

    def strings(places: Indices) -> Any:
        indices = pa.Array.from_buffers(pa.int64(), len(places), [None, pa.py_buffer(places)])
        return pc.take(pieces, indices)

    def numbers(places: Indices) -> NDArray[Any]:
        return np.from_dlpack(pc.cast(strings(places), pa.float64())).copy()

    def attribute(name: bytes) -> Indices | None:
        """Each car's opening quote of it, or -1; None if cars of one width differ in it."""
        word, found = b' %s="' % name, np.full(len(cars), -1)
        for width in np.flatnonzero(np.bincount(widths)):  # cars written alike
            alike = np.flatnonzero(widths == width)
            own = quotes[cars[alike[0]] :][:width]
            for place in np.flatnonzero(_reads(text, own - len(word) + 1, word))[:1]:
                found[alike] = cars[alike] + place
                if not _reads(text, quotes[found[alike]] - len(word) + 1, word).all():
                    return None
        return found

    widths = counts[is_car]
    speeds, types = attribute(b"speed"), attribute(b"type")
    if speeds is None or types is None or types.min() < 0 <= types.max():
        return False
    try:
        x, y, steps = numbers(cars + 2), numbers(cars + 4), numbers(first[is_step])
        speed = np.full(len(cars), math.nan)
        speed[speeds >= 0] = numbers(speeds[speeds >= 0])
    except pa.ArrowInvalid:
        return False
    if not all(np.isfinite(values).all() for values in (x, y, steps)):
        return False
    kinds = [""]
    kind_of: NDArray[Any] = np.zeros(len(cars), dtype=np.int32)
    if types.min() >= 0:
        coded = pc.dictionary_encode(strings(types))
        kinds, kind_of = coded.dictionary.to_pylist(), np.from_dlpack(coded.indices)
    wanted = np.array([samples.choice.wants(kind) for kind in kinds])
    for k in np.flatnonzero(~wanted):
        samples.choice.leave_out(kinds[k], pc.unique(strings(cars[kind_of == k])).to_pylist())
    if (kept := wanted[kind_of]).any():
        ids = pc.dictionary_encode(strings(cars[kept]))
        which: NDArray[Any] = np.from_dlpack(ids.indices)
        samples.add(
            station=samples.stations(ids.dictionary.to_pylist())[which],
            time=steps[np.cumsum(is_step)[is_car] - 1][kept],
            x=x[kept],
            y=y[kept],
            speed=speed[kept],
            line=lines[is_car][kept],
        )
    samples.steps.append(steps)
    return True
