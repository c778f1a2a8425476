"""Each case is described once, and from that both ndnSIM's input and our topology are made."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import testbed
from mobility import replay
from testbed import Scenario

TRACES = Path(__file__).parents[1] / "ns3" / "traces"
START = 1.0  # ndnSIM's stacks need a moment to take their routes
PAYLOAD = 1040
_MEGABITS, _DELAY = 10, 0.005  # of each wire
# Our strategy and its settings, for each of ndnSIM's.
_STRATEGIES: dict[str, tuple[str, dict[str, Any]]] = {
    "multicast": ("flooding", {}),
    "waiting-flood": ("flooding", {"strategy.max_wait": 0.01, "strategy.relay_early_data": True}),
    "best-route": ("best-route", {}),
    "ncc": ("ncc", {}),
}

Places = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Case:
    """Stations are numbered: the cars of the trace, then `places`, then the server if any."""

    strategy: str
    seconds: float
    places: Places = ()
    cars: int = 0
    consumers: tuple[int, ...] = (0,)
    producer: int = -1  # by default the last station
    wired: tuple[int, ...] = ()  # roadside units, each with a wire to the server
    channel: str = "tworay"
    radios: int = 1
    store: int = 100
    rate: float = 10
    lifetime: float = 1
    retransmits: bool = False
    catalog: int = 0  # names are drawn from so many by Zipf's law, or with 0 asked in order
    exponent: float = 0.8

    @property
    def trace(self) -> Path:
        """The cars' movement."""
        return TRACES / f"grid-{self.cars}.ns2.gz"

    @property
    def _source(self) -> int:
        return self.producer % (self.cars + len(self.places) + bool(self.wired))

    @property
    def _is_poisson(self) -> bool:
        return len(self.consumers) > 1  # or they would all ask at the same instants

    def ndnsim_options(self) -> list[str]:
        """The command line of scenario.cc."""
        options = {"strategy": self.strategy, "channel": self.channel, "store": self.store}
        return [f"--{k}={v}" for k, v in {**options, "duration": START + self.seconds}.items()]

    def ndnsim_input(self, unpacked_trace: Path) -> str:
        """What scenario.cc reads."""
        lines = [f"trace {unpacked_trace} {self.cars} {self.radios}"] if self.cars else []
        lines += [f"station {x} {y} {self.radios}" for x, y in self.places]
        lines += ["station 0 0 0"] if self.wired else []
        lines += [f"wire {unit} {self._source} {_MEGABITS} {_DELAY}" for unit in self.wired]
        asking = f"{START} {self.rate} {self._is_poisson:d} {self.lifetime} {self.retransmits:d}"
        lines += [f"consumer {n} {asking} {self.catalog} {self.exponent}" for n in self.consumers]
        return "\n".join([*lines, f"producer {self._source} {PAYLOAD}\n"])

    def build(self) -> Scenario:
        """The same stations here."""
        scenario = Scenario(replay(self.trace) if self.cars else None)
        for number, place in enumerate(self.places, self.cars):
            scenario.add_rsu(str(number), place)
        if self.wired:
            server = scenario.add_server(str(self._source))
            for unit in self.wired:
                scenario.wire(str(unit), server, megabits=_MEGABITS, delay=_DELAY)
        scenario.station(self._source).serve("/video")
        for consumer in self.consumers:
            scenario.station(consumer).request("/video", start=START)
        return scenario

    def run(self, seed: int, changes: dict[str, Any] | None = None) -> dict[str, float]:
        """Our figures, under the names of ndnSIM's."""
        strategy, own = _STRATEGIES[self.strategy]
        settings = {
            "ndn.like": "ndnsim",
            "duration": START + self.seconds,
            "radio.channel": self.channel,
            "radio.count": self.radios,
            "cache.size": self.store,
            "app.rate": self.rate,
            "app.payload": PAYLOAD,
            "app.lifetime": self.lifetime,
            "app.arrivals": "poisson" if self._is_poisson else "constant",
            **({} if self.retransmits else {"app.retries": 0}),
            **own,
            **(changes or {}),
        }
        if self.catalog:
            law = {"app.catalog": self.catalog, "app.zipf_exponent": self.exponent}
            settings |= {"app.names": "zipf", **law}
        summary = testbed.run(lambda: self.build(), strategy, settings, seed=seed).summary
        figures = {key: summary[key] for key in ("isr", "store_hit_ratio", "run_cpu_s")}
        frames = summary["frames_interest"] + summary["frames_data"]
        return {**figures, "frames": frames, "latency_ms": summary["latency_ms"] or float("nan")}


def line(stations: int, spacing: float) -> Places:
    """Stations in a row."""
    return tuple((spacing * place, 0) for place in range(stations))


def square(side: int, spacing: float) -> Places:
    """Stations in rows and columns."""
    return tuple((spacing * x, spacing * y) for y in range(side) for x in range(side))


_FADING = Case("multicast", 200, channel="nakagami")
_FADING_LINES = ((2, 200), (3, 150), (4, 100), (4, 180), (6, 120), (8, 60), (12, 40))
_RETRANSMITTING = replace(_FADING, retransmits=True, lifetime=2)
# ndnSIM's Zipf consumer ignores its LifeTime, and has the default of 4 s.
_ZIPF = Case("waiting-flood", 60, square(3, 150), consumers=(0, 1, 3), lifetime=4, catalog=100)
_ROADSIDE = Case("best-route", 60, ((250, 500), (750, 500)), 20, (6,), wired=(20, 21))

CASES = {
    **{f"line-{s}": Case(s, 10, line(4, 200)) for s in ("multicast", "best-route", "ncc")},
    **{
        f"fading-{stations}x{spacing}": replace(_FADING, places=line(stations, spacing))
        for stations, spacing in _FADING_LINES
    },
    "flood-20-cars": Case("multicast", 60, cars=20, consumers=(6,), producer=7),
    "waiting-20-cars": Case("waiting-flood", 60, cars=20, consumers=(6,), producer=7),
    "waiting-60-cars": Case("waiting-flood", 30, cars=60, consumers=(2,), producer=3),
    "waiting-fading": replace(_FADING, strategy="waiting-flood", seconds=100, places=line(8, 60)),
    "zipf-small-stores": replace(_ZIPF, store=10),
    "zipf-busy": replace(_ZIPF, store=2, catalog=20, rate=40, seconds=20),
    "zipf-fading-line": replace(
        _ZIPF, strategy="multicast", places=line(5, 100), channel="nakagami", store=20
    ),
    "retransmit-4x100": replace(_RETRANSMITTING, places=line(4, 100)),
    "retransmit-4x180": replace(_RETRANSMITTING, places=line(4, 180)),
    **{
        f"three-radios-{strategy}{name}": replace(case, strategy=strategy, radios=3)
        for strategy in ("ncc", "best-route")
        for name, case in (
            ("", Case("", 30, line(5, 200))),
            ("-fading", replace(_FADING, places=line(4, 120), seconds=100)),
            ("-retransmit", replace(_RETRANSMITTING, places=line(4, 120))),
        )
    },
    "server-line": Case("best-route", 30, line(3, 200), wired=(2,)),
    "server-20-cars": _ROADSIDE,
    "server-20-cars-retransmit": replace(_ROADSIDE, consumers=(8,), retransmits=True, lifetime=2),
}
