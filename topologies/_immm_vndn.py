"""One car that asks and one that answers, as in the iMMM-VNDN paper, which does not say where."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np

from mobility import InputError, Movement, Trace, Traffic
from testbed import Scenario, Setting

Producer = Annotated[
    Literal["near", "far", "standing"],
    Setting(
        "near: an added car just ahead of the consumer; far: the car that is about 500 m away; "
        "standing: both ends are added cars that stand still in the middle of the map"
    ),
]
Lead = Annotated[
    float, Setting("seconds by which a near producer drives ahead", above=0, at_most=600)
]
Apart = Annotated[
    float, Setting("metres between a standing producer and its consumer", above=0, at_most=10_000)
]
SharedChannel = Annotated[bool, Setting("all radios of all cars are on one channel")]
PairedCars = Annotated[int, Setting("cars on the road", at_least=2, at_most=10_000)]

DURATION = 149
# 1.752 MB in 1,490 chunks, over three radios, on a channel that knows no buildings.
DEFAULTS = {"duration": DURATION, "app.payload": 1176, "radio.count": 3, "radio.buildings": False}

LEAD = 5.0  # seconds
APART = 450.0  # metres, as in the thesis of the paper's second author
_FAR = 500.0  # metres: two points of a square kilometre are 521 m apart on average
_MOMENTS = 150


def paired(
    movement: Movement,
    producer: str,
    duration: float,
    lead: float = LEAD,
    apart: float = APART,
    shared_channel: bool = False,
) -> Scenario:
    """One car fetches a video from another. The rest only relay."""
    scenario = Scenario(_Accompanied(movement, duration, lead) if producer == "near" else movement)
    if producer == "standing":
        _add_standing_ends(scenario, apart)
    else:
        _choose_moving_ends(scenario, producer, duration)
    if lead != LEAD and producer != "near":
        scenario.warn("lead has no effect unless producer is near")
    if apart != APART and producer != "standing":
        scenario.warn("apart has no effect unless producer is standing")
    if shared_channel:
        for car in scenario.cars:
            car.radio(channel_number=0)
    return scenario


def _add_standing_ends(scenario: Scenario, apart: float) -> None:
    """West and east of the middle of the area in which the cars drive."""
    trace = scenario.traffic.trace
    x, y = ((values.min() + values.max()) / 2 for values in (trace.x, trace.y))
    scenario.add_car(_unused("consumer", trace), at=(x - apart / 2, y)).request("/video")
    scenario.add_car(_unused("producer", trace), at=(x + apart / 2, y)).serve("/video")


def _unused(name: str, trace: Trace) -> str:
    while name in trace.ids:
        name += "_"
    return name


def _choose_moving_ends(scenario: Scenario, producer: str, duration: float) -> None:
    """The consumer is the car that is longest on the road."""
    trace = scenario.traffic.trace
    places, present = _sampled(trace, duration)
    consumer = int(present.sum(axis=0).argmax())
    source = len(trace.ids) - 1 if producer == "near" else _far_from(consumer, places, present)
    scenario.station(trace.ids[consumer]).request("/video")
    scenario.station(trace.ids[source]).serve("/video")
    if (share := (present[:, consumer] & present[:, source]).mean()) < 0.95:
        scenario.warn(f"consumer and producer are both on the road for {share:.0%} of the run")


def _sampled(trace: Trace, duration: float) -> tuple[np.ndarray, np.ndarray]:
    """Each car's place, as a complex number, and its presence; a row for each moment."""
    moments = (np.arange(_MOMENTS) + 0.5) * duration / _MOMENTS
    x, y, present = map(np.array, zip(*map(trace.positions, moments), strict=True))
    return x + 1j * y, present


def _far_from(consumer: int, places: np.ndarray, present: np.ndarray) -> int:
    """Of the cars that share about the most time with it, the one nearest to `_FAR` on average."""
    together = present & present[:, [consumer]]
    together[:, consumer] = False
    shared = together.sum(axis=0)
    if not shared.any():
        raise InputError("no second car is on the road with the consumer: ask for more cars")
    apart = (np.abs(places - places[:, [consumer]]) * together).sum(axis=0) / np.maximum(shared, 1)
    return int(np.where(shared >= 0.9 * shared.max(), np.abs(apart - _FAR), np.inf).argmin())


@dataclass(frozen=True)
class _Accompanied:
    """With one more car, which is now where the consumer will be `lead` seconds later."""

    movement: Movement
    asking: float  # seconds
    lead: float

    def realise(self, duration: float, seed: int) -> Traffic:
        traffic = self.movement.realise(duration, seed)
        trace = traffic.trace
        own = trace.track(int(_sampled(trace, self.asking)[1].sum(axis=0).argmax()))
        time = np.array(own.time)
        # It comes and goes with the consumer, so it waits at the end of each stay.
        ahead = [
            own.position(min(now + self.lead, next(end for _, end in own.presence if end >= now)))
            for now in own.time
        ]
        x, y = np.array(ahead).T.copy()
        name = _unused("companion", trace)
        companion = Trace((name,), np.array([0, len(time)]), time, x, y, np.array(own.onward))
        return replace(traffic, trace=trace.joined(companion))
