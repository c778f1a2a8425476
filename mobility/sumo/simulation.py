"""One SUMO run, as a trace.

SUMO is never told how long the run is: it is stopped once it has written enough. So a longer
run always begins like a shorter one.
"""

import math
import re
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO

from mobility.cache import cached
from mobility.formats.fcd import read_fcd
from mobility.formats.options import TraceOptions, Window
from mobility.sumo.programs import check, quietly_seeded, running, sumo_version
from mobility.sumo.stored_traces import load_trace, save_trace
from mobility.trace import Trace

_STEP = re.compile(rb'<timestep time="([\d.]+)"')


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
    last = first + math.ceil((last - first) / period) * period

    def make(entry: Path) -> None:
        folder = entry / "work"
        folder.mkdir()
        arguments = [
            *prepare(folder),
            *quietly_seeded(seed),
            *("--fcd-output=stdout", "--fcd-output.attributes=x,y,speed"),
            *(f"--device.fcd.begin={first:.3f}", f"--device.fcd.period={period:.3f}"),
        ]
        positions = entry / "fcd.xml"
        with running("sumo", arguments, folder) as process, positions.open("wb") as file:
            assert process.stdout is not None
            is_cut, has_cars = _copy_until(last + period / 2, process.stdout, file)
            if not is_cut:
                check(process, folder, subject)
        trace = Trace.fixed({})
        if has_cars:
            trace = read_fcd(positions, TraceOptions(coordinates="metres"), Window()).trace
        save_trace(entry, trace)
        positions.unlink()
        shutil.rmtree(folder)

    entry = cached("traffic", (sumo_version(), seed, first, last, period, *key), make)
    return load_trace(entry)[0]


def _copy_until(time: float, source: IO[bytes], target: IO[bytes]) -> tuple[bool, bool]:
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
