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
    parser = _Parser(samples)
    rest = b""
    for block in blocks(path):
        rest += block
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
            elif name == "vehicle" or (
                name == "person" and self.samples.options.people and not said.get("vehicle")
            ):
                if self._time is None:
                    raise fault(path, line, f"a <{name}> outside any <timestep>")
                x, y = finite(said["x"], "x", path, line), finite(said["y"], "y", path, line)
                self._ids.append(said["id"])
                self._rows.append((self._time, x, y, _speed(said), line))
        except KeyError as missing:
            raise fault(path, line, f"<{name}> has no attribute {missing}") from None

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
    spans = np.ndarray(len(text) - len(word) + 1, f"S{len(word)}", text.data, strides=(1,))
    return np.asarray(spans[np.clip(places, 0, len(spans) - 1)] == word)


def _add_plain_steps(samples: Samples, block: bytes, line: int) -> bool:
    """Add whole time steps that begin on `line`, if they are as plain as SUMO writes them."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if b"&" in block or b"\0" in block or not block.isascii():
        return False
    text = np.frombuffer(block, dtype=np.uint8)
    opens, closes, quotes, breaks = (np.flatnonzero(text == byte) for byte in b'<>"\n')
    if len(opens) != len(closes) or (closes < opens).any() or (opens[1:] < closes[:-1]).any():
        return False
    first = np.searchsorted(quotes, opens)  # each tag's first quote
    counts = np.searchsorted(quotes, closes) - first
    is_empty = text[closes - 1] == ord("/")
    is_car = _reads(text, opens, b'<vehicle id="') & is_empty
    is_step = _reads(text, opens, b'<timestep time="')
    is_end = _reads(text, opens, _STEP_END)
    is_other = _reads(text, opens, b"<container ")
    if not samples.options.people:
        is_other |= _reads(text, opens, b"<person ")
    depth = np.cumsum((is_step & ~is_empty).astype(np.int64) - is_end)
    cars = first[is_car]
    if (
        not (is_car | is_step | is_end | (is_other & is_empty)).all()
        or (counts % 2).any()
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

    try:
        x, y, steps = numbers(cars + 2), numbers(cars + 4), numbers(first[is_step])
        speed = np.full(len(cars), math.nan)
        for place in range(6, int(counts[is_car].max()), 2):
            has = counts[is_car] > place
            has[has] = _reads(text, quotes[cars[has] + place] - 7, b' speed="')
            speed[has] = numbers(cars[has] + place)
            if has.all():
                break
    except pa.ArrowInvalid:
        return False
    if not all(np.isfinite(values).all() for values in (x, y, steps)):
        return False
    ids = pc.dictionary_encode(strings(cars))
    which: NDArray[Any] = np.from_dlpack(ids.indices)
    samples.add(
        station=samples.stations(ids.dictionary.to_pylist())[which],
        time=steps[np.cumsum(is_step)[is_car] - 1],
        x=x,
        y=y,
        speed=speed,
        line=line + np.searchsorted(breaks, opens[is_car]),
    )
    samples.steps.append(steps)
    return True
