"""What another tool's topology file states, in our terms."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from mobility.files import fault, quoted
from testbed.config.errors import InputError, unknown
from testbed.scenario.topology import MOST_STATIONS

Rows = list[tuple[int, str]]  # each line that is not blank, with its number

_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(.*)", re.ASCII)


@dataclass(frozen=True)
class ListedStation:
    """A node of the file. A router has no radio."""

    id: str
    line: int
    kind: Literal["router", "switch", "station", "access point"]
    place: tuple[float, float] | None = None

    @property
    def has_radio(self) -> bool:
        return self.kind in ("station", "access point")


@dataclass(frozen=True)
class ListedLink:
    """A cable of the file, with the arguments of `Scenario.wire`."""

    ends: tuple[str, str]
    megabits: float
    delay: float
    queue: int | None
    cost: int


@dataclass
class Layout:
    """A file's stations and links, and what else it states."""

    file: Path
    tool: str
    stations: dict[str, ListedStation] = field(default_factory=dict)
    links: list[ListedLink] = field(default_factory=list)
    # The access point that each station is linked to.
    associations: dict[str, str] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # What we cannot model, by the word that `ignore` takes: its first line, and what it is.
    unmodelled: dict[str, tuple[int, str]] = field(default_factory=dict)

    def add(self, station: ListedStation) -> None:
        """Add a station, unless its name is taken."""
        if earlier := self.stations.get(station.id):
            cause = f"'{station.id}' is already listed in line {earlier.line}"
            raise fault(self.file, station.line, cause)
        if len(self.stations) == MOST_STATIONS:
            raise fault(self.file, station.line, f"more than {MOST_STATIONS:,} stations")
        self.stations[station.id] = station

    def ends(self, one: str, other: str, line: int) -> tuple[str, str]:
        """A link's ends, once they are known to be two of the stations."""
        for id in (one, other):
            if id not in self.stations:
                raise fault(self.file, line, str(unknown("node", id, self.stations)))
        if one == other:
            raise fault(self.file, line, f"'{one}' is linked to itself")
        return one, other

    def cannot_model(self, word: str, line: int, what: str) -> None:
        """Note something that would change the results, and that we have no model of."""
        self.unmodelled.setdefault(word, (line, what))

    def quantity(
        self, text: str, what: str, line: int, units: Mapping[str, float] | None = None
    ) -> float:
        """A number, times the unit that follows it."""
        units = units or {"": 1.0}
        match = _QUANTITY.fullmatch(text.replace("\u2212", "-"))
        if match and match[2] in units and abs(value := float(match[1]) * units[match[2]]) < 1e15:
            return value
        some = ", ".join([unit for unit in units if unit][:4])
        wanted = f"a number and a unit such as {some}" if some else "a number"
        point = ". Write decimals with a point" * bool(re.search(r"\d,\d", text))
        raise fault(self.file, line, f"{what} is {quoted(text)}, not {wanted}{point}")

    def amount(
        self, text: str, what: str, line: int, units: Mapping[str, float] | None = None
    ) -> float:
        """A quantity that cannot be negative."""
        if (value := self.quantity(text, what, line, units)) < 0:
            raise fault(self.file, line, f"{what} is {quoted(text)}, which is negative")
        return value

    def positive(
        self, text: str, what: str, line: int, units: Mapping[str, float] | None = None
    ) -> float:
        """A quantity above 0."""
        if (value := self.quantity(text, what, line, units)) <= 0:
            raise fault(self.file, line, f"{what} is {quoted(text)}; it must be above 0")
        return value

    def whole(self, text: str, what: str, line: int, least: int) -> int:
        """A whole number."""
        value = self.quantity(text, what, line)
        if value < least or value != math.floor(value):
            cause = f"{what} is {quoted(text)}, not a whole number from {least} up"
            raise fault(self.file, line, cause)
        return int(value)

    def check(self) -> None:
        """Refuse a file that gives nobody to ask."""
        if len(self.stations) < 2:
            raise InputError(f"{self.file}: lists {len(self.stations)} node(s); it takes two")
