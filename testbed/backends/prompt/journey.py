"""Tells where an Interest that was sent by hand went, from what the stations recorded."""

from functools import cache
from typing import Any

from testbed.backends.prompt.remote import Remote
from testbed.ndn.packets import DATA, INTEREST

_MOST_NAMED = 12
_SLACK = 1e-6  # seconds

Row = dict[str, Any]


class HandFetch:
    """Sends the Interest at once, and returns when it has ended."""

    def __init__(self, remote: Remote, consumer: int, name: str, lifetime: float) -> None:
        self._remote, self._consumer, self._name, self._lifetime = remote, consumer, name, lifetime
        self._outcome = outcome = remote.station(consumer, "fetch", name, lifetime)
        span = outcome["sent"] - _SLACK, outcome["ended"] + _SLACK
        self._trail = cache(lambda station: remote.station(station, "trail", name, *span))

    def lines(self) -> list[str]:
        """Its hops, and then how it ended."""
        return self._delivered() if "bytes" in self._outcome else self._lost()

    def _arrival(self, station: int, kind: int) -> Row | None:
        return next((row for row in self._trail(station)["arrivals"] if row["kind"] == kind), None)

    def _way_to(self, station: int, kind: int) -> list[Row]:
        """The hops by which a packet came to a station, first to last."""
        hops: list[Row] = []
        passed = {station}
        while (row := self._arrival(station, kind)) and (station := row["sender"]) not in passed:
            hops.insert(0, row)
            passed.add(station)
        return hops

    def _line(self, time: float, words: str) -> str:
        return f"{1000 * max(0.0, time - self._outcome['sent']):9.2f} ms  {words}"

    def _hop(self, row: Row) -> str:
        ids, kind = self._remote.ids, "Data    " if row["kind"] == DATA else "Interest"
        return self._line(row["time"], f"{kind}  {ids[row['sender']]} -> {ids[row['station']]}")

    def _delivered(self) -> list[str]:
        outcome, ids = self._outcome, self._remote.ids
        back = self._way_to(self._consumer, DATA)
        source = back[0]["sender"] if back else self._consumer
        lines = list(map(self._hop, self._way_to(source, INTEREST)))
        for answer in self._trail(source)["answers"][:1]:
            how = "from its store" if answer["cached"] else "as the producer"
            lines.append(self._line(answer["time"], f"{ids[source]} answers {how}"))
        what = f"{outcome['bytes']:,} bytes" + " of forged Data" * outcome["forged"]
        took = 1000 * (outcome["ended"] - outcome["sent"])
        hops = f"{len(back)} hop{'s' * (len(back) != 1)}"
        if back and not self._trail(source)["answers"]:  # a strategy carried it outside the PIT
            hops = f"at least {hops}"
        return [
            *lines,
            *map(self._hop, back),
            f"{self._name}: {what} in {took:.1f} ms, over {hops}",
        ]

    def _lost(self) -> list[str]:
        ids, stations = self._remote.ids, range(len(self._remote.ids))
        reached = [n for n in stations if n != self._consumer and self._arrival(n, INTEREST)]
        furthest = max((self._way_to(each, INTEREST) for each in reached), key=len, default=[])
        ending = f"no Data in {self._lifetime:g} s"
        if "nack" in self._outcome:
            ending = f"a Nack came ({self._outcome['nack'].lower().replace('_', ' ')})"
        words = f"The Interest reached {self._listed(reached) or 'no other station'}."
        if answered := [n for n in reached if self._trail(n)["answers"]]:
            words += (
                f" Answered by {self._listed(answered)}, but not back at {ids[self._consumer]}."
            )
        return [*map(self._hop, furthest), f"{self._name}: {ending}. {words}"]

    def _listed(self, stations: list[int]) -> str:
        more = f" and {len(stations) - _MOST_NAMED} more" * (len(stations) > _MOST_NAMED)
        return ", ".join(self._remote.ids[each] for each in stations[:_MOST_NAMED]) + more
