from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np

from mobility import Movement, Traffic, manhattan_grid
from testbed import Application, Data, InputError, Scenario, Setting
from topologies._settings import Cars, SpeedLimit

WARM_UP = 5.0  # seconds in which proactive strategies spread their routes
TASK_SECONDS = 15.0
TASK_RATE = 10.0
TASK_SPACING = 20.0
DOWNLOAD_CHUNKS = 100
DOWNLOAD_WINDOW = 4

# Table 6 of the RSBLQ paper, but for the range. See docs/papers/rsblq.md.
DEFAULTS = {
    "duration": WARM_UP + 100,
    "cache.size": 20,
    "radio.standard": "802.11b",
    "radio.bitrate": 1,
    "radio.channel": "friis",
    "app.rate": 2,  # 10 a second from the five consumers together
    "app.lifetime": 3.2,
    "app.retries": 1,
    "app.zipf_exponent": 1.02,  # a fifth of the 1,000 names draw 80% of the requests
}


@dataclass(frozen=True)
class _FirstCars:
    """The first cars of a larger traffic, which move alike however many of them are taken."""

    movement: Movement
    steady_cars: int

    def realise(self, duration: float, seed: int) -> Traffic:
        traffic = self.movement.realise(duration, seed)
        kept = np.isin(traffic.trace.ids, [str(car) for car in range(self.steady_cars)])
        return replace(traffic, trace=traffic.trace.only(kept[traffic.trace.owners]))


class _Download(Application):
    """Fetches a file as fast as a few Interests at a time allow."""

    def start(self) -> None:
        self.chunks = iter(range(DOWNLOAD_CHUNKS))
        for _ in range(DOWNLOAD_WINDOW):
            self.call_later(WARM_UP - self.now, self.ask)

    def ask(self) -> None:
        if (chunk := next(self.chunks, None)) is not None:
            self.fetch(f"/content/{chunk}")

    def on_data(self, data: Data) -> None:
        self.ask()


def build(
    cars: Cars = 60,
    speed: SpeedLimit = 15.0,
    signals: Annotated[bool, Setting("traffic lights; without them nobody stops")] = True,
    consumers: Annotated[int, Setting("cars that ask; `tasks` ignores it", at_least=1)] = 5,
    workload: Annotated[
        Literal["popular", "tasks", "one-content", "download"],
        Setting(
            "Zipf requests; paced downloads, one after another; one request each, for one name; "
            "or one download of 100 chunks, four at a time"
        ),
    ] = "popular",
    traffic: Annotated[
        int | None,
        Setting(
            "cars on the streets, of which only `cars` have radios. The producer and the "
            "consumers then move alike at any `cars`",
            at_least=2,
        ),
    ] = None,
) -> Scenario:
    """Cars on 1 km² of two-lane streets with signals fetch from another car, at 1 Mbit/s."""
    needed = 2 if workload in ("tasks", "download") else consumers + 1
    if cars < needed:
        raise InputError(f"cars: a producer and its consumers need {needed}, not {cars}")
    if traffic is not None and traffic < cars:
        raise InputError(f"traffic ({traffic}) includes the {cars} cars: raise it")
    grid = manhattan_grid(
        1000, traffic or cars, lanes=2, speed=speed, signals=signals, following="idm"
    )
    scenario = Scenario(_FirstCars(grid, cars) if traffic else grid)
    span = scenario.duration - WARM_UP
    if span <= 0:
        raise InputError(f"duration must be above the {WARM_UP:g} s of warm-up")
    if workload == "tasks":
        for task in range(max(1, int(span // TASK_SPACING))):
            server, client = scenario.random.sample(scenario.cars, 2)
            start = WARM_UP + task * TASK_SPACING
            server.serve(f"/task{task}")
            client.request(f"/task{task}", start=start, stop=start + TASK_SECONDS, rate=TASK_RATE)
        return scenario
    ends = scenario.cars[:needed] if traffic else scenario.random.sample(scenario.cars, needed)
    producer, *askers = ends
    producer.serve("/content")
    for turn, car in enumerate(askers):
        if workload == "popular":
            car.request("/content", start=WARM_UP, arrivals="poisson", names="zipf")
        elif workload == "download":
            car.install(_Download)
        else:
            start = WARM_UP + turn * span / consumers
            car.request("/content", start=start, stop=start + 1e-5, arrivals="constant")
    return scenario
