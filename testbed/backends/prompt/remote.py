"""The running network, as the prompt's process reaches it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from testbed.backends.emulation.exploring import control
from testbed.config.errors import unknown
from testbed.scenario.plan import RunPlan


class Remote:
    """`names` are those of the stations at the prompt. `socket` is where any of them serves NDN."""

    def __init__(self, plan: RunPlan, names: Sequence[str], socket: str) -> None:
        self.plan, self.names = plan, list(names)
        self.ids = [station.id for station in plan.stations]
        self._folder = Path(socket.removeprefix("unix://")).parent
        self._addresses = {word: n for each in (self.ids, names) for n, word in enumerate(each)}

    def address(self, word: str) -> int:
        """Of the station with this name or id."""
        if word not in self._addresses:
            raise unknown("station", word, self.names)
        return self._addresses[word]

    def hub(self, verb: str, *arguments: Any) -> Any:
        """Call a method of the hub's `Steering`."""
        return control.ask(self._folder, control.HUB, verb, *arguments)

    def station(self, address: int, verb: str, *arguments: Any) -> Any:
        """Call a method of a station's `Inspector`."""
        return control.ask(self._folder, address, verb, *arguments)


class Mover:
    """Moves the stations of one of our topologies. A script's own are moved by a subclass."""

    def __init__(self, remote: Remote) -> None:
        self.remote = remote

    def put(self, station: int, x: float, y: float) -> None:
        """Hold a station at a place."""
        self.remote.hub("put", station, x, y)

    def release(self, station: int) -> None:
        """Give a station back to what moved it before."""
        self.remote.hub("release", station)

    def pause(self) -> None:
        """Stop all movement."""
        self.remote.hub("pause")

    def resume(self) -> None:
        """Let it go on from where it stood."""
        self.remote.hub("resume")

    def status(self) -> dict[str, Any]:
        """As `Steering.status`."""
        return dict(self.remote.hub("status"))
