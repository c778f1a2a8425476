import sys
from pathlib import Path
from typing import Annotated

import numpy as np

from mobility import Trace
from testbed import Scenario, Setting

DEFAULTS = {"duration": 20}

_PROGRAMS = Path(__file__).with_name("_programs")
_SPACING, _SPEED, _LONGEST_DRIVE = 200.0, 20.0, 200_000.0


def convoy(cars: int) -> Trace:
    """Cars in a row on a straight road, each in range of its neighbours alone."""
    time = np.tile([0.0, _LONGEST_DRIVE], cars)
    x = np.repeat(np.arange(cars) * _SPACING, 2) + _SPEED * time
    ids = tuple(f"car{number}" for number in range(cars))
    return Trace(ids, np.arange(cars + 1) * 2, time, x, np.zeros_like(x), time == 0)


def build(
    hops: Annotated[int, Setting("radio hops between the two", at_least=1, at_most=100)] = 3,
    file: Annotated[Path | None, Setting("what to send; by default 1 MB of noise")] = None,
) -> Scenario:
    """Real python-ndn programs pass a signed file back along a convoy. Needs emulation."""
    scenario = Scenario(convoy(hops + 1))
    producer = [sys.executable, str(_PROGRAMS / "producer.py"), "/file"]
    scenario.station(f"car{hops}").run([*producer, *([str(file)] if file else [])])
    scenario.station("car0").run([sys.executable, _PROGRAMS / "consumer.py", "/file"], start=1)
    return scenario
