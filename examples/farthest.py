"""A forwarding strategy, against flooding: the farthest receiver relays, and silences the rest.

Run it with `python farthest.py`; it draws farthest.png. Its unit test is test_farthest.py.
"""

import math
from typing import Annotated

import testbed
from testbed import EVERYONE, Float32, Message, Neighbour, PitEntry, Setting, Strategy


class SentFrom(Message):
    """Where the last relay was."""

    x: Float32
    y: Float32


class Farthest(Strategy):
    """Each receiver waits the longer the nearer it is to the sender."""

    max_wait: Annotated[float, Setting("seconds that the nearest receiver waits", above=0)] = 0.02
    messages = (SentFrom,)

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        wait = 0.0
        if previous := self.header(SentFrom):
            distance = math.dist(self.position, (previous.x, previous.y))
            wait = self.max_wait * max(0.0, 1 - distance / self.radio_range)
        self.send_interest(entry, EVERYONE, wait, headers=(SentFrom(*self.position),))

    def after_receive_duplicate(self, entry: PitEntry, sender: Neighbour) -> None:
        self.cancel_interest(entry)


def study() -> None:
    """More and more cars on 1 km of road, with the consumer and the producer at its ends."""
    from matplotlib import pyplot

    cars = (6, 11, 21, 41)
    figure, (cost, gain) = pyplot.subplots(1, 2, figsize=(8, 3.3), layout="constrained")
    densest = {}
    for label, strategy, marker in (("farthest", Farthest, "o"), ("flooding", "flooding", "s")):
        frames, delivered = [], []
        for count in cars:
            settings = {"nodes": count, "spacing": 1000 / (count - 1), "duration": 10}
            run = testbed.run("line", strategy, settings)
            frames.append(run.metrics["frames_interest"] / len(run.table("requests")))
            delivered.append(run.metrics["isr"])
        cost.plot(cars, frames, marker=marker, label=label)
        gain.plot(cars, delivered, marker=marker)
        densest[label] = frames[-1]
        print(f"{label}: {frames[-1]:.1f} Interest frames a request among {cars[-1]} cars")
    cost.set(xlabel="Cars on 1 km", ylabel="Interest frames a request", ylim=0)
    gain.set(xlabel="Cars on 1 km", ylabel="Share of Interests satisfied", ylim=(0, 1.05))
    cost.legend()
    figure.savefig("farthest.png", dpi=150)
    assert densest["farthest"] < densest["flooding"] / 3


if __name__ == "__main__":
    study()
