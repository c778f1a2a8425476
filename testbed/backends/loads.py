"""Notes for how long each radio has sensed the channel busy, for every back end."""

from testbed.engine.clock import Clock
from testbed.engine.records import Journal
from testbed.radio.medium import Medium
from testbed.scenario.plan import RunPlan, StationPlan
from testbed.station.station import sample_period


class LoadSampler:
    """Writes the table `loads`, once a `sample_period` until the plan's `duration`.

    A radio that was idle gets no row, except the first, which so marks each period.
    """

    def __init__(
        self,
        plan: RunPlan,
        medium: Medium,
        clock: Clock,
        journal: Journal,
        period: float | None = None,
    ) -> None:
        self._period = period or sample_period(plan)
        self._plan, self._medium, self._clock, self._journal = plan, medium, clock, journal
        self._radios = [
            (address, radio, station.is_observed)
            for address, station in enumerate(plan.stations)
            for radio in range(station.radios)
        ]
        self._before = [0.0] * len(self._radios)
        self._since = 0.0
        self._is_over = plan.radio.medium in ("ideal", "wmediumd") or not self._radios
        if not self._is_over:
            self._plan_next()

    def add(self, address: int, station: StationPlan) -> None:
        """A station has come since the start."""
        self._radios += [(address, radio, station.is_observed) for radio in range(station.radios)]
        self._before = [*self._before, *[0.0] * station.radios]

    def _plan_next(self) -> None:
        left, period = self._plan.duration - self._clock.now, self._period
        self._clock.call_later(min(left, period), self._sample, left <= period)

    def _sample(self, is_last: bool) -> None:
        if self._is_over:
            return
        now, totals = self._clock.now, self._medium.busy_seconds()
        rows = zip(self._radios, totals, self._before, strict=False)
        for place, ((address, radio, is_observed), total, before) in enumerate(rows):
            busy = (total - before) * is_observed
            if busy > 0 or not place:
                self._journal.add("loads", now, address, radio, now - self._since, busy)
        self._before, self._since, self._is_over = totals, now, is_last
        if not is_last:
            self._plan_next()

    def close(self) -> None:
        """The run is over, perhaps early."""
        if not self._is_over and self._clock.now > self._since:
            self._sample(True)
