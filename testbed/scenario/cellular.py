"""Checks what a topology says of a cellular network."""

from collections.abc import Iterable
from math import inf
from typing import Any

from testbed.config.errors import InputError
from testbed.config.limits import Setting
from testbed.config.settings import Field
from testbed.radio.cellular import CellularPlan

MOST_LINKS = 32_767  # wires and cellular links together: a link's number is stored in 16 bits

_LIMITS = {
    "megabits": Setting(at_least=1e-6),
    "uplink": Setting(at_least=1e-6),
    "delay": Setting(at_least=0),
    "loss": Setting(at_least=0, at_most=1),
    "reach": Setting(above=0),
    "the place of a cell": Setting(at_least=-1e8, at_most=1e8),
}


def _number(key: str, value: Any) -> float:
    return float(Field(key, float, None, _LIMITS[key]).check(value))


def cellular_plan(
    megabits: float,
    uplink: float | None,
    delay: float,
    loss: float,
    cells: Iterable[tuple[float, float]] | None,
    reach: float | None,
) -> CellularPlan:
    """The network that `Scenario.cellular` describes."""
    try:
        pairs = [] if cells is None else [(x, y) for x, y in cells]
    except (TypeError, ValueError):
        raise InputError("cells must be a list of places, such as [(0, 0), (1000, 0)]") from None
    if not pairs and (cells is not None or reach is not None):
        raise InputError("give cells one place or more; or leave out both cells and reach")
    place = "the place of a cell"
    return CellularPlan(
        _number("megabits", megabits),
        _number("uplink", megabits if uplink is None else uplink),
        _number("delay", delay),
        _number("loss", loss),
        tuple((_number(place, x), _number(place, y)) for x, y in pairs),
        inf if reach is None else _number("reach", reach),
    )
