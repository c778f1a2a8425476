"""What a static node learns from the Hellos of passing cars.

Every count is a moving sum: `fade` shrinks them all alike, so that ratios follow the traffic.
"""

from dataclasses import dataclass

from strategies._carrying.messages import Hello, Polls, Statistic


@dataclass(slots=True)
class Stream:
    """The cars that come from one previous hop."""

    last_seen: float
    serial: int = 0
    cars: float = 0.0
    gaps: float = 0.0  # the sum of the seconds between one car and the next
    squared_gaps: float = 0.0
    timed: float = 0.0  # the journeys from the previous hop, of cars or of polling packets
    travel: float = 0.0  # the sum of their seconds

    @property
    def wait(self) -> float:
        """Equation 7: the mean wait for the next car, from a random moment."""
        return self.squared_gaps / (2 * self.gaps) if self.gaps else 0.0

    @property
    def delay(self) -> float:
        """The mean time of a journey, in seconds."""
        return self.travel / self.timed if self.timed else 0.0


@dataclass(slots=True)
class Turn:
    """The cars that a neighbour had from one of its previous hops, and those that came here."""

    last_seen: float = 0.0
    serial: int = 0
    cars: float = 0.0
    came: float = 0.0

    @property
    def ratio(self) -> float:
        """The share of the cars that came this way."""
        # Counting stops at a car that came, so one that did not is added. Without it a short
        # lucky streak would read as certainty, and earn a single copy.
        return self.came / (max(self.cars, self.came) + 1)


class Traffic:
    """Streams by previous hop, and turns by (the neighbour's previous hop, the neighbour)."""

    def __init__(self, now: float, is_polled: bool = False) -> None:
        self._is_polled = is_polled
        self.streams: dict[int, Stream] = {}
        self.turns: dict[tuple[int, int], Turn] = {}
        self._started = self._faded_at = now
        self._seconds = 0.0

    def count(self, previous: int, hello: Hello | None, now: float) -> int:
        """Note a car. Returns its serial number among those from its previous hop."""
        stream = self.streams.get(previous)
        if stream is None:
            stream = self.streams[previous] = Stream(self._started)
        gap = now - stream.last_seen
        stream.last_seen = now
        stream.serial += 1
        stream.cars += 1
        stream.gaps += gap
        stream.squared_gaps += gap * gap
        if hello is None:
            stream.timed += 1
        else:
            if not self._is_polled:
                stream.timed += 1
                stream.travel += now - hello.time
            turn = self.turns.get((hello.previous, previous))
            if turn is None:
                turn = self.turns[hello.previous, previous] = Turn()
            turn.last_seen = now
            turn.came += 1
            # The serial numbers that are skipped belong to cars that went elsewhere.
            if hello.serial > turn.serial:
                turn.cars += hello.serial - turn.serial
                turn.serial = hello.serial
        return stream.serial

    def time(self, polls: Polls, now: float) -> None:
        """Note the journeys of polling packets that have just come."""
        # They may overtake the Hello of the first car from there, so they can start a stream.
        stream = self.streams.setdefault(polls.node, Stream(self._started))
        stream.timed += len(polls.times)
        stream.travel += sum(now - sent for sent in polls.times)

    def fade(self, factor: float, now: float, of_delays: float | None = None) -> None:
        """Scale the counts by `factor`, and the times by `of_delays`: recent cars weigh more."""
        of_delays = factor if of_delays is None else max(of_delays, 1e-6)
        self._seconds = (self._seconds + now - self._faded_at) * factor
        self._faded_at = now
        for stream in self.streams.values():
            # Never to nothing, so that the last ratios of a deserted street stay defined.
            if stream.cars * factor > 1e-9:
                stream.cars *= factor
            if stream.timed * of_delays > 1e-9:
                stream.timed *= of_delays
                stream.gaps *= of_delays
                stream.squared_gaps *= of_delays
                stream.travel *= of_delays
        for turn in self.turns.values():
            turn.cars *= factor
            turn.came *= factor

    def volume(self, previous: int) -> float:
        """Cars a minute, as of the last `fade`."""
        return 60 * self.streams[previous].cars / max(self._seconds, 1e-9)

    def statistics(self, threshold: float, since: float) -> list[Statistic]:
        """The turns that are common enough to be part of a link, and still in use."""
        return [
            Statistic(previous, via, turn.ratio, self.streams[via].delay)
            for (previous, via), turn in self.turns.items()
            if turn.last_seen >= since and turn.ratio >= threshold
        ]
