"""What Mininet-WiFi calls each station.

A node's name is typed at the prompt, goes unquoted into shell commands, and begins the names of its
interfaces, which the kernel limits to 15 characters. A station's id can be any text.
"""

import re
from collections.abc import Collection, Sequence

from testbed.scenario.plan import StationPlan

_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,8}")  # leaves room for "-wlan0"


def node_names(stations: Sequence[StationPlan], reserved: Collection[str]) -> list[str]:
    """A station keeps its id if it can. Otherwise it is n0, n1, ..."""
    usable = {s.id for s in stations if _PLAIN.fullmatch(s.id) and s.id not in reserved}
    spare = (name for number in range(2 * len(stations)) if (name := f"n{number}") not in usable)
    return [station.id if station.id in usable else next(spare) for station in stations]
