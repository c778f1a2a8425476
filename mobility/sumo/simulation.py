"""One SUMO run, as a trace.

SUMO is never told how long the run is: it is stopped once it has written enough. So a longer
run always begins like a shorter one.
"""

import html
import math
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

from mobility.cache import cached
from mobility.formats.fcd import read_fcd
from mobility.formats.options import TraceOptions, Window
from mobility.sumo.programs import check, quietly_seeded, running, sumo_version
from mobility.sumo.stored_traces import load_trace, save_trace
from mobility.trace import Trace

_STEP = re.compile(rb'<timestep time="([\d.]+)"')
_MOVER = re.compile(rb'<(vehicle|person|container) id="([^"]*)"(.*?)/>')
_TYPE = re.compile(rb' type="([^"]*)"')
_PLACE = re.compile(rb' (?:x|y|speed)="[^"]*"')
_RIDING = re.compile(rb' vehicle="[^"]')
_NOT_VEHICLES = {b"person": b"DEFAULT_PEDTYPE", b"container": b"DEFAULT_CONTAINERTYPE"}


def simulate(
    subject: object,
    key: tuple[object, ...],
    prepare: Callable[[Path], Sequence[object]],
    *,
    seed: int,
    first: float,
    last: float,
    period: float = 1.0,
) -> Trace:
    """Positions from `first` to `last` or just past it, on SUMO's clock.

    `prepare` writes the inputs to a folder and returns SUMO's arguments; `key` stands for them.
    """
    return load_trace(_entry(subject, key, prepare, seed, first, last, period, None))[0]


def simulate_with_types(
    subject: object,
    key: tuple[object, ...],
    prepare: Callable[[Path], Sequence[object]],
    *,
    seed: int,
    first: float,
    last: float,
    period: float,
    with_people: bool,
) -> tuple[Trace, dict[str, str]]:
    """As `simulate`, and each station's vehicle type.

    People and containers have SUMO's default types, and are absent while they ride in a vehicle.
    """
    key = ("with types", with_people, *key)
    entry = _entry(subject, key, prepare, seed, first, last, period, _Types(with_people))
    trace, extras = load_trace(entry)
    types = extras["types"].tolist()
    # A person may have a vehicle's id, and only then keeps the word that tells the two apart.
    taken = set(trace.ids)
    ids = []
    for id in trace.ids:
        short = id.partition(" ")[2]
        ids.append(short if short and short not in taken else id.replace(" ", ":", 1))
        taken.add(ids[-1])
    return replace(trace, ids=tuple(ids)), dict(zip(ids, types, strict=True))


class _Types:
    """Notes the type of all that moves, and passes it on as a vehicle with none."""

    def __init__(self, with_people: bool) -> None:
        self._with_people = with_people
        self._types: dict[bytes, bytes] = {}

    def noted(self, lines: Iterable[bytes]) -> Iterator[bytes]:
        for line in lines:
            if not (mover := _MOVER.search(line)):
                yield line
                continue
            kind, id, said = mover.groups()
            if kind in _NOT_VEHICLES:
                if not self._with_people or _RIDING.search(said):
                    continue
                id = kind + b" " + id  # SUMO allows no space in an id
                self._types[id] = _NOT_VEHICLES[kind]
            elif id not in self._types:
                self._types[id] = b"".join(_TYPE.findall(said))
            yield b'<vehicle id="%b"%b/>\n' % (id, b"".join(_PLACE.findall(said)))

    def of(self, ids: Sequence[str]) -> list[str]:
        types = {html.unescape(id.decode()): name.decode() for id, name in self._types.items()}
        return [html.unescape(types[id]) for id in ids]


def _entry(
    subject: object,
    key: tuple[object, ...],
    prepare: Callable[[Path], Sequence[object]],
    seed: int,
    first: float,
    last: float,
    period: float,
    types: _Types | None,
) -> Path:
    attributes = "x,y,speed,type,vehicle" if types else "x,y,speed"
    last = first + math.ceil((last - first) / period) * period

    def make(entry: Path) -> None:
        folder = entry / "work"
        folder.mkdir()
        arguments = [
            *prepare(folder),
            *quietly_seeded(seed),
            *("--fcd-output=stdout", f"--fcd-output.attributes={attributes}"),
            *(f"--device.fcd.begin={first:.3f}", f"--device.fcd.period={period:.3f}"),
        ]
        positions = entry / "fcd.xml"
        with running("sumo", arguments, folder) as process, positions.open("wb") as file:
            assert process.stdout is not None
            lines = types.noted(process.stdout) if types else process.stdout
            is_cut, has_cars = _copy_until(last + period / 2, lines, file)
            if not is_cut:
                check(process, folder, subject)
        trace = Trace.fixed({})
        if has_cars:
            trace = read_fcd(positions, TraceOptions(coordinates="metres"), Window()).trace
        save_trace(entry, trace, types=types.of(trace.ids) if types else [])
        positions.unlink()
        shutil.rmtree(folder)

    return cached("traffic", (sumo_version(), seed, first, last, period, *key), make)


def _copy_until(time: float, source: Iterable[bytes], target: IO[bytes]) -> tuple[bool, bool]:
    """Copy the steps up to `time`. Returns whether more followed, and whether any held a car."""
    has_cars = False
    for line in source:
        if b"<vehicle " in line:
            has_cars = True
        elif (step := _STEP.search(line)) and float(step[1]) > time:
            target.write(b"</fcd-export>\n")
            return True, has_cars
        target.write(line)
    return False, has_cars
