from typing import Annotated, Literal

from mobility import manhattan_grid
from testbed import InputError, Scenario, Setting
from topologies._settings import Cars, SpeedLimit

WARM_UP = 5.0  # seconds in which proactive strategies spread their routes
TASK_SECONDS = 15.0
TASK_RATE = 10.0
TASK_SPACING = 20.0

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


def build(
    cars: Cars = 60,
    speed: SpeedLimit = 15.0,
    signals: Annotated[bool, Setting("traffic lights; without them nobody stops")] = True,
    consumers: Annotated[int, Setting("cars that ask; `tasks` ignores it", at_least=1)] = 5,
    workload: Annotated[
        Literal["popular", "tasks", "one-content"],
        Setting("Zipf requests; one download after another; or one request each, for one name"),
    ] = "popular",
) -> Scenario:
    """Cars on 1 km² of two-lane streets with signals fetch from another car, at 1 Mbit/s."""
    needed = 2 if workload == "tasks" else consumers + 1
    if cars < needed:
        raise InputError(f"cars: a producer and its consumers need {needed}, not {cars}")
    scenario = Scenario(
        manhattan_grid(1000, cars, lanes=2, speed=speed, signals=signals, following="idm")
    )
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
    producer, *askers = scenario.random.sample(scenario.cars, needed)
    producer.serve("/content")
    for turn, car in enumerate(askers):
        if workload == "popular":
            car.request("/content", start=WARM_UP, arrivals="poisson", names="zipf")
        else:
            start = WARM_UP + turn * span / consumers
            car.request("/content", start=start, stop=start + 1e-5, arrivals="constant")
    return scenario
